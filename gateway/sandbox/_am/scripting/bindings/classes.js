// Java's packages. AM's classes are not in this JVM, so those that scripts use have stand-ins in JavaScript.

var standIns = { values: [], names: [] };

// Puts a stand-in under a class's full name. Each package on the way falls back on the real one.
function defineClass(fullName, value) {
  var path = fullName.split(".");
  var holder = path.slice(0, -1).reduce(function (parent, name, at) {
    return standIns.values.indexOf(parent[name]) >= 0 ? parent[name]
      : addStandIn(parent, path.slice(0, at + 1).join("."), Object.create(parent[name]));
  }, global);
  return addStandIn(holder, fullName, value);
}

function addStandIn(holder, fullName, value) {
  var name = fullName.split(".").pop();
  Object.defineProperty(holder, name, { value: value, enumerable: true, configurable: true, writable: true });
  standIns.values.push(value);
  standIns.names.push(name);
  return value;
}

// Something of AM's that the sandbox lacks. To use it ends the run, even if the script catches the error.
function lacking(name) {
  function refuse() { sandbox("lacks", name); }
  return extend(refuse, { __noSuchMethod__: refuse });
}

// The same for each method that the object does not have.
function partial(name, object) {
  return extend(object, { __noSuchMethod__: function (method) { sandbox("lacks", name + "." + method); } });
}

function installPackages() {
  var RealImporter = JavaImporter;
  visit.classNames.forEach(function (fullName) {
    var found = fullName.split(".").reduce(function (parent, name) { return parent[name]; }, global);
    if (kindOf(found) === "JavaPackage") {
      defineClass(fullName, lacking("the Java class " + fullName));
    }
  });
  global.Packages = { java: java, javax: javax, org: org, com: com };
  global.JavaImporter = function () {
    var real = [], own = {};
    rest(arguments).forEach(function (each) {
      var at = standIns.values.indexOf(each);
      if (at < 0) {
        real.push(each);
      } else if (/^[A-Z]/.test(standIns.names[at])) {
        own[standIns.names[at]] = each;
      } else {
        real.push(Object.getPrototypeOf(each));
        Object.keys(each).filter(RegExp.prototype.test, /^[A-Z]/).forEach(function (name) { own[name] = each[name]; });
      }
    });
    // Rhino looks for the imported packages on the importer itself, and not along its prototypes.
    return extend(RealImporter.apply(global, real), own);
  };
}

// ---- Callbacks. The sandbox knows what each constructor's arguments mean, and refuses what Java would.

var CALLBACK_PACKAGES = {
  "javax.security.auth.callback": "Choice Confirmation Name Password TextInput TextOutput",
  "com.sun.identity.authentication.callbacks": "HiddenValue ScriptTextOutput",
  "com.sun.identity.authentication.spi": "Metadata Redirect",
  "org.forgerock.openam.auth.node.api": "SuspendedTextOutput",
  "org.forgerock.openam.authentication.callbacks": "BooleanAttributeInput DeviceProfile NumberAttributeInput " +
    "PollingWait StringAttributeInput TermsAndConditions ValidatedPassword ValidatedUsername"
};
var callbackClasses = {};

function Callback() {}

function callbackOf(kind, wire) {
  var made = Object.create((callbackClasses[kind] || Callback).prototype);
  made.wire = wire;
  Object.keys(wire.outputs).forEach(function (name) {
    var getter = "get" + name[0].toUpperCase() + name.slice(1);
    if (!made[getter] || (name === "name" && kind !== "NameCallback")) {
      made[getter] = constant(fromData(wire.outputs[name]));
    }
  });
  return made;
}

function installCallbackClasses() {
  function read() { return fromData(this.wire.inputs[""]); }
  function write(value) { this.wire.inputs[""] = toData(value); }
  extend(Callback.prototype, {
    getName: read, getText: read, getValue: read, getSelectedIndex: read, getUsername: read, getAccept: read,
    setName: write, setText: write, setSelectedIndex: write,
    getSelectedIndexes: function () { return [read.call(this)]; },
    getPassword: function () { return new JavaString(this.wire.inputs[""]).toCharArray(); },
    clearPassword: function () {},
    validateOnly: function () { return this.wire.inputs.validateOnly; },
    setValue: function (value) { this.wire.outputs.value = toData(value); },
    setTrackingCookie: function (value) { this.wire.outputs.trackingCookie = toData(value); }
  });
  Object.keys(CALLBACK_PACKAGES).forEach(function (home) {
    CALLBACK_PACKAGES[home].split(" ").forEach(function (name) {
      var kind = name + "Callback";
      var make = function () { return callbackOf(kind, sandbox("callback", kind, rest(arguments))); };
      make.prototype = Object.create(Callback.prototype);
      callbackClasses[kind] = defineClass(home + "." + kind, extend(make, { INFORMATION: 0, WARNING: 1, ERROR: 2 }));
    });
  });
  extend(callbackClasses.ConfirmationCallback, {
    UNSPECIFIED_OPTION: -1, YES_NO_OPTION: 0, YES_NO_CANCEL_OPTION: 1, OK_CANCEL_OPTION: 2,
    YES: 0, NO: 1, CANCEL: 2, OK: 3
  });
  callbackClasses.SuspendedTextOutputCallback.info = function (message) { return this(0, message); };
  callbackClasses.PollingWaitCallback.makeCallback = function () {
    var time, message = "";
    return {
      withWaitTime: function (given) { time = given; return this; },
      withMessage: function (given) { message = given; return this; },
      build: function () { return callbackClasses.PollingWaitCallback(time, message); }
    };
  };
}

// ---- What a script decides: the legacy engine's Action and its builder, and the next generation's `action`.

function Decision() {
  this.made = { outcome: null, asks: [], properties: {}, details: {} };
}

(function () {
  function setter(part, name) {
    return function (value) { (part ? this.made[part] : this.made)[name] = toData(value); return this; };
  }
  function ignore() { return this; }
  extend(Decision.prototype, {
    goTo: setter(null, "outcome"),
    withErrorMessage: setter(null, "errorMessage"),
    withIdentifiedUser: setter(null, "user"),
    withIdentifiedIdentity: setter(null, "user"),
    replaceSharedState: setter(null, "shared"),
    replaceTransientState: setter(null, "transient"),
    withStage: setter("details", "stage"),
    withHeader: setter("details", "header"),
    withDescription: setter("details", "description"),
    withLockoutMessage: ignore, withMaxSessionTime: ignore, withMaxIdleTime: ignore, withUniversalId: ignore,
    putSessionProperty: function (name, value) { this.made.properties[name] = String(value); return this; },
    removeSessionProperty: function (name) { this.made.properties[name] = null; return this; },
    send: function (first) {
      var isList = Array.isArray(first) || first instanceof JAVA.Collection;
      rest(!isList ? arguments : first.toArray ? first.toArray() : first).forEach(function (each) {
        if (!(each instanceof Callback)) {
          throw new TypeError("only callbacks can be sent");
        }
        this.made.asks.push(each.wire);
      }, this);
      return this;
    },
    suspend: function (first, then) {
      var link = String(sandbox("suspend"));
      if (typeof first === "function") {
        return this.send(first(link));
      }
      if (typeof then === "function") {
        then(link);
      }
      return this.send(callbackClasses.SuspendedTextOutputCallback(0, String(first).replace("{0}", link)));
    },
    build: function () { return { built: this.made, outcome: this.made.outcome }; }
  });
})();

// ---- HTTP, as the legacy engine has it. The sandbox answers each request, and nothing reaches a network.

function headerMap(data) {
  var map = fromData({});
  Object.keys(data).forEach(function (name) { map[name.toLowerCase()] = fromData([].concat(data[name])); });
  function lower(name) { return String(name).toLowerCase(); }
  return extend(map, {
    get: function (name) { return MAP.get.call(this, lower(name)); },
    getFirst: function (name) { return text((this.get(name) || [null])[0]); },
    containsKey: function (name) { return has(this, lower(name)); },
    put: function (name, value) { this[lower(name)] = fromData([].concat(toData(value))); },
    add: function (name, value) { this.put(name, toData(this.get(name) || []).concat(toData(value))); }
  });
}

function formText(fields) {
  var data = toData(fields);
  return Object.keys(data).map(function (name) {
    return [].concat(data[name]).map(function (value) {
      return encodeURIComponent(name) + "=" + encodeURIComponent(value);
    }).join("&");
  }).join("&");
}

function bodyText(body) {
  var data = toData(body);
  return data === null ? "" : typeof data === "string" ? data : stringify(data);
}

function Entity(body) {
  this.string = body;
}

extend(Entity.prototype, {
  setString: function (body) { this.string = String(body); },
  setBytes: function (body) { this.string = fromUtf8(body); },
  setJson: function (body) { this.string = bodyText(body); },
  setForm: function (fields) { this.string = formText(fields); },
  getString: function () { return text(this.string); },
  getJson: function () { return fromData(parse(this.string)); },
  toString: function () { return text(this.string); }
});

function Request() {
  return extend(Object.create(Request.prototype), { method: "GET", headers: headerMap({}), entity: new Entity("") });
}

extend(Request.prototype, {
  setMethod: function (method) { this.method = String(method); return this; },
  setUri: function (uri) { this.uri = String(uri); return this; },
  setEntity: function (body) {
    this.entity.string = body instanceof Entity || body.toQueryString ? String(body) : bodyText(body);
    return this;
  },
  getMethod: function () { return this.method; },
  getUri: function () { return this.uri; },
  getHeaders: function () { return this.headers; },
  getEntity: function () { return this.entity; }
});

function Form() {
  return extend(fromData({}), {
    add: function (name, value) { this.put(name, toData(this.get(name) || []).concat(String(value))); },
    putSingle: function (name, value) { this.put(name, [String(value)]); },
    toString: function () { return formText(this); },
    toQueryString: function () { return formText(this); },
    toFormString: function () { return formText(this); },
    toRequestEntity: function (request) { request.setMethod("POST").setEntity(formText(this)); },
    toRequestQuery: function (request) { request.setUri(request.uri.split("?")[0] + "?" + formText(this)); }
  });
}

var statuses = {};

// One object for each code, since scripts compare them with Status.OK.
function status(code, reason) {
  function isIn(hundreds) { return constant(Math.floor(code / 100) === hundreds); }
  return statuses[code] || (statuses[code] = {
    code: code, getCode: constant(code), getReasonPhrase: constant(reason),
    isSuccessful: isIn(2), isRedirection: isIn(3), isClientError: isIn(4), isServerError: isIn(5),
    equals: function (other) { return other === this; },
    toString: constant("[Status: " + code + " " + reason + "]")
  });
}

function sendRequest(request) {
  var reply = sandbox("http", request.method, request.uri, request.headers, request.entity.string);
  var response = { status: status(reply.status, reply.reason), entity: new Entity(reply.body) };
  response.headers = headerMap(reply.headers);
  return promise(extend(response, {
    getStatus: constant(response.status), getEntity: constant(response.entity),
    getHeaders: constant(response.headers), getCause: constant(null), close: constant(null)
  }));
}

function installClasses() {
  installCallbackClasses();
  var Action = {}, Status = {};
  ["goTo", "send", "suspend"].forEach(function (name) {
    Action[name] = function () { return Decision.prototype[name].apply(new Decision(), arguments); };
  });
  var codes = { "OK": 200, "Created": 201, "Accepted": 202, "No Content": 204, "Bad Request": 400 };
  codes.Unauthorized = 401, codes.Forbidden = 403, codes["Not Found"] = 404;
  Object.keys(codes).forEach(function (reason) {
    Status[reason.toUpperCase().replace(" ", "_")] = status(codes[reason], reason);
  });
  defineClass("org.forgerock.openam.auth.node.api.Action", Action);
  defineClass("org.forgerock.json.JsonValue", JsonValue);
  defineClass("org.forgerock.http.protocol.Request", Request);
  defineClass("org.forgerock.http.protocol.Form", Form);
  defineClass("org.forgerock.http.protocol.Status", Status);
  if (!visit.isStrict) {
    installFurtherClasses();
  }
  installPackages();
}

// What a stock AM's allowlist lacks, and a company may have added.
function installFurtherClasses() {
  ["Base64", "Base64url"].forEach(function (name) {
    defineClass("org.forgerock.util.encode." + name, {
      encode: function (value) { return text(toBase64(value, name === "Base64url")); },
      decode: fromBase64,
      decodeToString: function (value) { return text(fromUtf8(fromBase64(value))); }
    });
  });
  defineClass("com.sun.identity.idm.IdType", { USER: "user", AGENT: "agent" });
  defineClass("java.lang.Thread", extend(lacking("the Java class java.lang.Thread"), { sleep: constant(null) }));
  defineClass("java.lang.System", extend(lacking("the Java class java.lang.System"), { currentTimeMillis: now }));
  installJwtClasses();
}
