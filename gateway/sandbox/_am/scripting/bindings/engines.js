// The bindings of AM's Scripted Decision node, for either engine. This file comes last, and sets everything up.

var shared = fromData(visit.shared), secret = fromData(visit.transient), began = RealDate.now();

// The sandbox's clock. It moves on during a run, or a script that waits for it would never end.
function now() {
  return Math.floor(visit.now * 1000) + (visit.isStrict ? 0 : RealDate.now() - began);
}

function installClock() {
  global.Date = extend(function () {
    var date = new (RealDate.bind.apply(RealDate, [null].concat(arguments.length ? rest(arguments) : now())))();
    return this instanceof RealDate ? date : String(date);
  }, { now: now, parse: RealDate.parse, UTC: RealDate.UTC });
  global.Date.prototype = RealDate.prototype;
}

function makeLogger() {
  var logger = {};
  ["error", "warn", "warning", "info", "message", "debug", "trace"].forEach(function (level) {
    var isShown = /^(error|warn)/.test(level);
    logger[level] = function (message) {
      var values = rest(arguments, 1);
      if (isShown) {
        sandbox("log", String(message).replace(/\{\}/g, function (gap) {
          return values.length ? values.shift() : gap;
        }));
      }
    };
    logger[level + "Enabled"] = logger["is" + level[0].toUpperCase() + level.slice(1) + "Enabled"] = constant(isShown);
  });
  return logger;
}

function makeNodeState(shown) {
  function holderOf(key) {
    // The sandbox keeps a typed password among the transient attributes for longer than AM. It must not hide the rest.
    var order = key === "objectAttributes" ? [shared, secret] : [secret, shared];
    return has(order[0], key) ? order[0] : has(order[1], key) ? order[1] : null;
  }
  function merge(into) {
    return function (values) {
      var data = toData(values);
      Object.keys(data).forEach(function (key) {
        if (key === "objectAttributes" && has(into, key)) {
          MAP.putAll.call(into[key], data[key]);
        } else {
          this.remove(key);
          into[key] = fromData(data[key]);
        }
      }, this);
      return this;
    };
  }
  return {
    get: function (key) { return holderOf(key) && shown(holderOf(key)[key]); },
    getObject: function (key) {
      var maps = [shared[key], secret[key]].filter(MAP.isPrototypeOf, MAP), joined = fromData({});
      maps.forEach(MAP.putAll, joined);
      return maps.length ? shown(joined) : this.get(key);
    },
    isDefined: function (key) { return holderOf(key) !== null; },
    keys: function () {
      var others = Object.keys(shared).filter(function (key) { return !has(secret, key); });
      return fromData(Object.keys(secret).concat(others));
    },
    putShared: function (key, value) { shared[key] = kept(value); return this; },
    putTransient: function (key, value) { secret[key] = kept(value); return this; },
    mergeShared: merge(shared),
    mergeTransient: merge(secret),
    remove: function (key) { delete shared[key]; delete secret[key]; }
  };
}

function makeIdRepository() {
  function read(id, name) {
    return fromData(sandbox("readAttribute", id, name));
  }
  function write(id, name, values) {
    sandbox("writeAttribute", id, name, [].concat(toData(values)));
  }
  return {
    getAttribute: read,
    setAttribute: write,
    addAttribute: function (id, name, value) { write(id, name, toData(read(id, name)).concat(String(value))); },
    getIdentity: function (id) {
      var changes = {};
      return {
        getName: constant(text(id)),
        getUniversalId: constant(text("id=" + id + ",ou=user,ou=am-config")),
        exists: function () { return !read(id, "uid").isEmpty(); },
        getAttributeValues: function (name) { return read(id, name); },
        setAttribute: function (name, values) { changes[name] = values; },
        addAttribute: function (name, value) {
          changes[name] = toData(changes[name] || read(id, name)).concat(String(value));
        },
        store: function () { Object.keys(changes).forEach(function (name) { write(id, name, changes[name]); }); }
      };
    }
  };
}

function installCommon() {
  function readSecret(name) {
    var value = sandbox("secret", name);
    return { getAsBytes: function () { return utf8(value); }, getAsUtf8: constant(text(value)) };
  }
  installClock();
  global.logger = makeLogger();
  global.idRepository = makeIdRepository();
  global.secrets = { getGenericSecret: readSecret, __noSuchMethod__: lacking("a key from AM's secret stores") };
  global.systemEnv = {
    getProperty: function (name, otherwise, type) {
      var value = sandbox("property", name, arguments.length > 1);
      value = value === null ? toData(otherwise) : value;
      var isParsed = typeof value === "string" && type && !/string/i.test(String(type));
      var hasCommas = isParsed && /list/i.test(String(type)) && !/^\s*\[/.test(value);
      return fromData(hasCommas ? value.split(",") : isParsed ? parse(value) : value);
    }
  };
  global.requestHeaders = headerMap(visit.headers);
  global.requestParameters = fromData(visit.parameters);
  global.requestCookies = fromData(visit.cookies);
  global.realm = visit.realm;
  global.scriptName = visit.scriptName;
  global.cookieName = visit.cookieName;
  global.resumedFromSuspend = visit.isResumed;
  global.auditEntryDetail = null;
  if (visit.session) {
    global.existingSession = fromData(visit.session);
  }
}

function makeUtils() {
  function numbers(value) { return toData(bytes(value)); }
  function base64(isForUrls) {
    var encode = function (value) { return toBase64(value, isForUrls); };
    var decode = function (value) { return fromUtf8(fromBase64(value)); };
    var decodeToBytes = function (value) { return numbers(fromBase64(value)); };
    return { encode: encode, btoa: encode, decode: decode, atob: decode, decodeToBytes: decodeToBytes };
  }
  function sign(algorithm, key, message) {
    if ((algorithm.name || algorithm) !== "HMAC") {
      sandbox("lacks", "a signature otherwise than by HMAC");
    }
    return numbers(hmac(String(algorithm.hash || "SHA-256").replace("SHA-", ""), key, message));
  }
  var subtle = partial("utils.crypto.subtle", {
    digest: function (name, message) {
      return numbers(java.security.MessageDigest.getInstance(name).digest(bytes(message)));
    },
    sign: sign,
    verify: function (algorithm, key, message, signature) {
      return String(sign(algorithm, key, message)) === String(numbers(signature));
    }
  });
  return {
    base64: base64(false),
    base64url: base64(true),
    types: { stringToBytes: numbers, bytesToString: fromUtf8 },
    crypto: partial("utils.crypto", {
      subtle: subtle,
      randomUUID: function () { return String(java.util.UUID.randomUUID()); },
      getRandomValues: function (array) {
        var random = new java.security.SecureRandom();
        for (var at = 0; at < array.length; at++) {
          array[at] = random.nextInt();
        }
        return array;
      }
    })
  };
}

function makeAnswers() {
  var answers = { isEmpty: constant(!visit.callbacks.length) };
  function ofKind(kind) {
    return visit.callbacks.filter(function (each) { return each.kind === kind; });
  }
  Object.keys(callbackClasses).forEach(function (kind) {
    answers["get" + kind + "s"] = function () {
      return fromData(ofKind(kind).map(function (each) {
        var value = each.inputs[""];
        return kind === "ChoiceCallback" ? [value]
          : /^Validated/.test(kind) ? { value: value, validateOnly: each.inputs.validateOnly } : value;
      }));
    };
  });
  answers.getHiddenValueCallbacks = function () {
    var byId = {};
    ofKind("HiddenValueCallback").forEach(function (each) { byId[each.outputs.id] = each.inputs[""]; });
    return fromData(byId);
  };
  return answers;
}

function localized(messages) {
  var data = toData(messages), names = Object.keys(data);
  var tags = names.map(function (name) { return name.toLowerCase().replace(/_/g, "-"); });
  var best = visit.languages.filter(function (tag) { return tags.indexOf(tag) >= 0; })[0];
  return data[names[best ? tags.indexOf(best) : 0]];
}

function installNextGeneration() {
  var decision = global.action = new Decision(), modules = {};
  global.nodeState = makeNodeState(function (value) { return value; });
  global.callbacks = makeAnswers();
  global.callbacksBuilder = {
    __noSuchMethod__: function (name, values) {
      var kind = name[0].toUpperCase() + name.slice(1);
      var callback = callbackOf(kind, sandbox("callback", kind, values));
      if (kind === "NameCallback" && values.length > 1) {
        callback.setName(values[1]);
      }
      decision.send(callback);
    }
  };
  global.httpClient = {
    send: function (url, options) {
      var own = toData(options) || {}, headers = headerMap(own.headers || {});
      if (own.token) {
        headers.put("Authorization", "Bearer " + own.token);
      }
      var body = own.form ? formText(own.form) : bodyText(own.body);
      var reply = sandbox("http", own.method || "GET", url, headers, body);
      return promise({
        status: reply.status, statusText: reply.reason, ok: reply.status >= 200 && reply.status < 300,
        headers: headerMap(reply.headers),
        text: constant(reply.body),
        json: function () { return fromData(parse(reply.body)); }
      });
    }
  };
  global.openidm = {};
  ["create", "read", "update", "delete", "patch", "query", "action"].forEach(function (verb) {
    openidm[verb] = function (resource) { return fromData(sandbox("openidm", verb, resource, rest(arguments, 1))); };
  });
  global.require = function (name) {
    if (!has(host.libraries, name)) {
      sandbox("lacks", "the library script " + name + ", which is not in the export");
    }
    if (!has(modules, name)) {
      var module = modules[name] = { exports: {} };
      host.libraries[name].call(module.exports, module, module.exports);
    }
    return modules[name].exports;
  };
  global.utils = makeUtils();
  global.journey = {};
  Object.keys(visit.journey).forEach(function (name) { journey[name] = constant(visit.journey[name]); });
  global.locales = { getLocalizedMessage: localized };
  ["jwtAssertion", "jwtValidator", "policy", "cacheManager", "emailService"].forEach(function (name) {
    global[name] = lacking("the binding " + name);
  });
  global.samlApplication = global.oauthApplication = null;
  return function () { return (global.action && global.action.built) || decision.made; };
}

function installLegacy() {
  global.nodeState = makeNodeState(JsonValue);
  global.callbacks = list(visit.callbacks.map(function (each) { return callbackOf(each.kind, each); }));
  global.httpClient = { send: sendRequest };
  // Some releases give the script copies, and lay those over the state afterwards. That undoes a change that went
  // through nodeState alone, which the sandbox's own scripts must survive.
  var copies = [shared, secret].map(function (state) { return visit.isStrict ? fromData(toData(state)) : state; });
  global.sharedState = copies[0];
  global.transientState = copies[1];
  return function () {
    MAP.putAll.call(shared, copies[0]);
    MAP.putAll.call(secret, copies[1]);
    return (global.action && global.action.built) || new Decision().made;
  };
}

if (!visit.isStrict) {
  addJavaMethodsToPrimitives();
}
installClasses();
installCommon();
var decided = visit.isNextGeneration ? installNextGeneration() : installLegacy();
["httpClient", "idRepository"].forEach(function (name) { partial(name, global[name]); });
visit.globals.forEach(unwrapOnAssignment);

host.finish = function () {
  var made = decided();
  made.outcome = made.outcome === null && has(global, "outcome") ? toData(global.outcome) : made.outcome;
  made.shared = made.shared || shared;
  made.transient = made.transient || secret;
  sandbox("finish", made);
};

host.describe = function () {
  var thrown = host.inbox.take();
  var isPlain = kindOf(thrown) === "Object" && !(thrown instanceof Error);
  sandbox("threw", isPlain ? stringify(toData(thrown)) : String(thrown));
};
