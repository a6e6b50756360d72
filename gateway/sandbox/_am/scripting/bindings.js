// The bindings of AM's Scripted Decision node, for either engine, as far as Stagedoor's scripts use them.
// Strings, sets, lists and callbacks are real Java objects, as in AM. Evaluating this file gives a function that
// installs the bindings, and which in turn gives a function that reports what the script did.

(function (text) {
  var global = (function () { return this; })();
  var visit = JSON.parse(text);
  var result = { shared: visit.shared, transient: visit.transient, asks: [], posts: [], log: [], outcome: null };
  var JavaString = java.lang.String;

  function has(object, key) {
    return Object.prototype.hasOwnProperty.call(object, key);
  }

  function toJava(value) {
    return typeof value === "string" ? new JavaString(value) : value;
  }

  function toJson(value) {
    return value instanceof JavaString ? String(value) : value;
  }

  function filled(collection, values) {
    values.forEach(function (value) { collection.add(value); });
    return collection;
  }

  function state(key) {
    var holder = [result.transient, result.shared].filter(function (each) { return has(each, key); })[0];
    return holder ? holder[key] : null;
  }

  function attribute(id, name) {
    var key = String(name).toLowerCase();
    var isKnown = visit.ids.indexOf(String(id).toLowerCase()) >= 0;
    // A directory keeps no order, so a script that relies on one should find out here.
    return isKnown && has(visit.profile, key) ? visit.profile[key].slice().reverse() : [];
  }

  // Nothing leaves the process. The caller acts on the posts, and has said beforehand which will succeed.
  function post(url, method, headers, body) {
    var isService = String(url) === visit.service.url && String(method) === "POST";
    var status = !isService ? 502
      : String(headers.Authorization) !== visit.service.authorization ? 401
      : String(headers["Content-Type"]) !== "application/json" ? 415
      : visit.service.undeliverable === true || visit.service.undeliverable.indexOf(body.to) >= 0 ? 503 : 202;
    if (status === 202) {
      result.posts.push(body);
    }
    return status;
  }

  function promise(value) {
    return { get: function () { return value; } };
  }

  function requireText(value) {
    if (value === null || value === undefined || String(value) === "") {
      throw new Error("java.lang.IllegalArgumentException: a callback's text is empty");
    }
    return String(value);
  }

  function installCommon() {
    var RealDate = Date;
    global.Date = function (time) { return new RealDate(arguments.length ? time : visit.now * 1000); };
    global.Date.now = function () { return visit.now * 1000; };
    global.logger = { error: function (message) { result.log.push(String(message)); } };
    global.systemEnv = {
      getProperty: function (name) {
        // Identity Cloud allows one prefix and a self-managed AM the other. The sandbox is whichever its secrets say.
        var isCloud = Object.keys(visit.secrets).some(function (key) { return key.indexOf("esv.") === 0; });
        var prefix = isCloud ? "esv." : "script";
        if (String(name).indexOf(prefix) !== 0) {
          throw new Error("the property's name must start with " + prefix);
        }
        return has(visit.secrets, name) ? toJava(visit.secrets[name]) : null;
      }
    };
    global.secrets = {
      getGenericSecret: function (name) {
        if (String(name).indexOf("scripted.node.") !== 0 || !has(visit.secrets, name)) {
          throw new Error("NoSuchSecretException: " + name);
        }
        var value = new JavaString(visit.secrets[name]);
        return {
          getAsBytes: function () { return value.getBytes("UTF-8"); },
          getAsUtf8: function () { return value; }
        };
      }
    };
    global.nodeState = {
      putShared: function (key, value) { result.shared[key] = toJson(value); return this; },
      putTransient: function (key, value) { result.transient[key] = toJson(value); return this; }
    };
  }

  function installNextGeneration() {
    function answers(type) {
      return function () {
        var asked = visit.callbacks.filter(function (each) { return each.type === type; });
        return filled(new java.util.ArrayList(), asked.map(function (each) { return each.value; }));
      };
    }
    nodeState.get = function (key) { return toJava(state(key)); };
    global.action = { goTo: function (name) { result.outcome = String(name); return this; } };
    global.callbacks = {
      isEmpty: function () { return !visit.callbacks.length; },
      getTextInputCallbacks: answers("TextInputCallback"),
      getPasswordCallbacks: answers("PasswordCallback"),
      getConfirmationCallbacks: answers("ConfirmationCallback")
    };
    global.callbacksBuilder = {
      textInputCallback: function (prompt, defaultText) {
        var text = requireText(defaultText);
        result.asks.push({ type: "TextInputCallback", prompt: requireText(prompt), defaultText: text });
      },
      passwordCallback: function (prompt) {
        result.asks.push({ type: "PasswordCallback", prompt: requireText(prompt) });
      },
      confirmationCallback: function (messageType, options, defaultOption) {
        var labels = options.map(requireText);
        result.asks.push({ type: "ConfirmationCallback", options: labels, defaultOption: defaultOption });
      }
    };
    global.idRepository = {
      getIdentity: function (id) {
        return {
          getAttributeValues: function (name) { return filled(new java.util.ArrayList(), attribute(id, name)); }
        };
      }
    };
    global.httpClient = {
      send: function (url, options) {
        return promise({ status: post(url, options.method, options.headers, options.body) });
      }
    };
    return function () {};
  }

  function installLegacy() {
    var classes = javax.security.auth.callback;

    function answered(callback) {
      var made;
      if (callback.type === "TextInputCallback") {
        made = new classes.TextInputCallback(callback.prompt);
        made.setText(callback.value);
      } else if (callback.type === "PasswordCallback") {
        made = new classes.PasswordCallback(callback.prompt, false);
        made.setPassword(new JavaString(callback.value).toCharArray());
      } else {
        made = new classes.ConfirmationCallback(0, callback.options, 0);
        made.setSelectedIndex(callback.value);
      }
      return made;
    }

    function asked(callback) {
      if (callback instanceof classes.ConfirmationCallback) {
        var options = Array.prototype.map.call(callback.getOptions(), String);
        return { type: "ConfirmationCallback", options: options, defaultOption: callback.getDefaultOption() };
      }
      var prompt = String(callback.getPrompt());
      return callback instanceof classes.PasswordCallback
        ? { type: "PasswordCallback", prompt: prompt }
        : { type: "TextInputCallback", prompt: prompt, defaultText: String(callback.getDefaultText()) };
    }

    function jsonValue(value) {
      function as(type) {
        return function () {
          if (typeof value !== type) {
            throw new Error("JsonValueException: Expecting a " + type);
          }
          return toJava(value);
        };
      }
      return {
        asString: as("string"),
        asLong: as("number"),
        toString: function () { return JSON.stringify(value); }
      };
    }

    // The script gets a copy of each state, which AM lays over the journey's own when the script has run.
    function copyOf(original) {
      var copy = JSON.parse(JSON.stringify(original));
      return {
        get: function (key) { return has(copy, key) ? toJava(copy[key]) : null; },
        put: function (key, value) { copy[key] = toJson(value); },
        copyBack: function () { Object.keys(copy).forEach(function (key) { original[key] = copy[key]; }); }
      };
    }

    function builder(built) {
      return { build: function () { return built; } };
    }

    var Action = {
      goTo: function (name) { return builder({ outcome: String(name), asks: [] }); },
      send: function () { return builder({ outcome: null, asks: Array.prototype.map.call(arguments, asked) }); }
    };

    function Request() {
      var headers = {};
      var request = { headers: headers };
      this.sent = request;
      this.setMethod = function (method) { request.method = method; };
      this.setUri = function (url) { request.url = url; };
      this.setEntity = function (body) { request.body = JSON.parse(body); };
      this.getHeaders = function () { return { put: function (name, value) { headers[name] = value; } }; };
    }

    // AM's own classes are not in this JVM, so they are JavaScript objects under the same names.
    var RealImporter = JavaImporter;
    global.org = {
      forgerock: { openam: { auth: { node: { api: { Action: Action } } } }, http: { protocol: { Request: Request } } }
    };
    global.JavaImporter = function () {
      var real = Array.prototype.filter.call(arguments, function (each) { return each !== Action; });
      var imported = RealImporter.apply(global, real);
      if (real.length < arguments.length) {
        imported.Action = Action;
      }
      return imported;
    };
    nodeState.get = function (key) { return state(key) === null ? null : jsonValue(state(key)); };
    var copies = [global.sharedState = copyOf(result.shared), global.transientState = copyOf(result.transient)];
    global.callbacks = filled(new java.util.ArrayList(), visit.callbacks.map(answered));
    global.idRepository = {
      getAttribute: function (id, name) { return filled(new java.util.HashSet(), attribute(id, name)); }
    };
    global.httpClient = {
      send: function (request) {
        var status = post(request.sent.url, request.sent.method, request.sent.headers, request.sent.body);
        return promise({ getStatus: function () { return { getCode: function () { return status; } }; } });
      }
    };
    return function () {
      copies.forEach(function (copy) { copy.copyBack(); });
      result.asks = global.action ? global.action.asks : [];
      result.outcome = global.action ? global.action.outcome : has(global, "outcome") ? String(global.outcome) : null;
    };
  }

  installCommon();
  var collect = visit.isNextGeneration ? installNextGeneration() : installLegacy();
  return function () {
    collect();
    return JSON.stringify(result);
  };
});
