// The files in this folder are joined, this one first, into one function that runs in the script's own scope.
// `host` holds the node's visit as JSON, the library scripts, and two queues that lead to the sandbox.

var global = (function () { return this; })();
// A script may use these names for something else, as in `var String = java.lang.String`.
var Array = global.Array, Error = global.Error, JSON = global.JSON, Math = global.Math, Number = global.Number;
var Object = global.Object, RealDate = global.Date, RegExp = global.RegExp, String = global.String;
var visit = JSON.parse(host.visit);
var stringify = JSON.stringify, parse = JSON.parse;
var JavaString = java.lang.String;
var JAVA = { Map: java.util.Map, Collection: java.util.Collection, Number: java.lang.Number, Flag: java.lang.Boolean };

// Asks the sandbox, and waits for its answer.
function sandbox(name) {
  host.outbox.put(new JavaString(stringify([name].concat(toData(rest(arguments, 1))))));
  var reply = parse(String(host.inbox.take()));
  if (has(reply, "error")) {
    throw new Error(reply.error);
  }
  return reply.value;
}

function has(object, key) {
  return Object.prototype.hasOwnProperty.call(object, key);
}

function isMissing(value) {
  return value === null || value === undefined;
}

function rest(values, from) {
  return Array.prototype.slice.call(values, from || 0);
}

// Adds members that no loop over the object's keys meets.
function extend(object, members) {
  Object.keys(members).forEach(function (name) {
    Object.defineProperty(object, name, { value: members[name], writable: true, configurable: true });
  });
  return object;
}

function constant(value) {
  return function () { return value; };
}

// A Java string is never === a JavaScript one, and AM's bindings give either. The sandbox's own scripts must cope
// with Java's. Other scripts get JavaScript's with Java's methods added, which serves both habits.
function text(value) {
  return visit.isStrict && !isMissing(value) ? new JavaString(value) : value;
}

function addJavaMethodsToStrings() {
  var methods = {};
  ("compareTo compareToIgnoreCase contains contentEquals getBytes hashCode isBlank isEmpty matches " +
    "replaceFirst strip toCharArray").split(" ").forEach(function (name) {
    methods[name] = function () {
      var own = new JavaString(String(this));
      return own[name].apply(own, arguments);
    };
  });
  // This one is also JavaScript's own, in the later Rhino of hosted tenants.
  methods.replaceAll = function (what, by) {
    return this.replace(what instanceof RegExp ? what : RegExp(String(what).replace(/\W/g, "\\$&"), "g"), by);
  };
  extend(String.prototype, methods);
}

function kindOf(value) {
  return Object.prototype.toString.call(value).slice(8, -1);
}

// Any value as JSON's types.
function toData(value) {
  if (isMissing(value) || typeof value === "function") {
    return null;
  }
  if (typeof value !== "object") {
    return value;
  }
  if (value instanceof JsonValue) {
    return toData(value.object);
  }
  var kind = kindOf(value), data = {};
  if (kind === "Array" || kind === "JavaArray" || value instanceof JAVA.Collection) {
    return rest(value instanceof JAVA.Collection ? value.toArray() : value).map(toData);
  }
  if (value instanceof JAVA.Map) {
    toData(value.keySet()).forEach(function (key) { data[key] = toData(value.get(key)); });
    return data;
  }
  if (kind === "Object") {
    Object.keys(value).forEach(function (key) { data[key] = toData(value[key]); });
    return data;
  }
  return value instanceof JAVA.Number || kind === "Number" ? Number(value)
    : value instanceof JAVA.Flag || kind === "Boolean" ? String(value) === "true"
    : kind === "Date" ? value.toISOString() : String(value);
}

// JSON's types as objects and arrays that also have the methods of Java's maps and collections.
function fromData(data) {
  if (Array.isArray(data)) {
    return list(data.map(fromData));
  }
  if (data === null || typeof data !== "object") {
    return typeof data === "string" ? text(data) : data;
  }
  var map = Object.create(MAP);
  Object.keys(data).forEach(function (key) { map[key] = fromData(data[key]); });
  return map;
}

// A value to keep in a map. What has Java's methods already stays itself, since the script may yet change it.
function kept(value) {
  var isLive = value instanceof JAVA.Map || value instanceof JAVA.Collection || MAP.isPrototypeOf(value);
  return isLive ? value : fromData(toData(value));
}

function list(values) {
  return extend(values, LIST);
}

function positionIn(values, value) {
  return values.map(function (each) { return stringify(toData(each)); }).indexOf(stringify(toData(value)));
}

var LIST = {
  size: function () { return this.length; },
  isEmpty: function () { return !this.length; },
  contains: function (value) { return positionIn(this, value) >= 0; },
  add: function (value) { return this.push(kept(value)) > 0; },
  addAll: function (values) { return this.push.apply(this, fromData(toData(values))) > 0; },
  toArray: function () { return rest(this); },
  toString: function () { return "[" + this.join(", ") + "]"; },
  get: function (index) {
    if (!(index >= 0 && index < this.length)) {
      throw new Error("java.lang.IndexOutOfBoundsException: index " + index + " of " + this.length);
    }
    return this[index];
  },
  remove: function (which) {
    var at = typeof which === "number" ? which : positionIn(this, which);
    return at >= 0 && this.splice(at, 1)[0];
  },
  iterator: function () {
    var left = rest(this);
    return {
      hasNext: function () { return left.length > 0; },
      next: function () {
        if (!left.length) {
          throw new Error("java.util.NoSuchElementException");
        }
        return left.shift();
      }
    };
  }
};

var MAP = extend({}, {
  get: function (key) { return has(this, key) ? this[key] : null; },
  getOrDefault: function (key, otherwise) { return has(this, key) ? this[key] : otherwise; },
  containsKey: function (key) { return has(this, key); },
  size: function () { return Object.keys(this).length; },
  isEmpty: function () { return !Object.keys(this).length; },
  keySet: function () { return fromData(Object.keys(this)); },
  values: function () { return list(Object.keys(this).map(MAP.get, this)); },
  entrySet: function () {
    return list(Object.keys(this).map(function (key) {
      return { key: key, value: this[key], getKey: constant(key), getValue: constant(this[key]) };
    }, this));
  },
  forEach: function (act) { Object.keys(this).forEach(function (key) { act(key, this[key]); }, this); },
  put: function (key, value) {
    var old = MAP.get.call(this, key);
    this[key] = kept(value);
    return old;
  },
  putAll: function (values) {
    var data = toData(values);
    Object.keys(data).forEach(function (key) { this[key] = fromData(data[key]); }, this);
  },
  remove: function (key) {
    var old = MAP.get.call(this, key);
    delete this[key];
    return old;
  },
  toString: function () {
    return "{" + Object.keys(this).map(function (key) { return key + "=" + this[key]; }, this).join(", ") + "}";
  }
});

function JsonValue(value) {
  var made = Object.create(JsonValue.prototype);
  made.object = value instanceof JsonValue ? value.object : Array.isArray(value) && value.get ? value : kept(value);
  return made;
}

(function () {
  function typeOf(json) {
    var data = toData(json);
    return data === null ? "null" : Array.isArray(data) ? "list" : typeof data === "object" ? "map" : typeof data;
  }
  function is(type) {
    return function () { return typeOf(this) === type; };
  }
  function as(type) {
    return function () {
      if (typeOf(this) !== type && !this.isNull()) {
        throw new Error("JsonValueException: Expecting a " + type);
      }
      return this.object;
    };
  }
  extend(JsonValue.prototype, {
    isNull: is("null"), isString: is("string"), isNumber: is("number"), isBoolean: is("boolean"),
    isMap: is("map"), isList: is("list"), isCollection: is("list"),
    asString: as("string"), asBoolean: as("boolean"), asMap: as("map"),
    asNumber: as("number"), asInteger: as("number"), asLong: as("number"), asDouble: as("number"),
    asList: as("list"), asSet: as("list"), asCollection: as("list"),
    isNotNull: function () { return !this.isNull(); },
    isDefined: function (key) { return this.keys().contains(String(key)); },
    getObject: function () { return this.object; },
    keys: function () { return fromData(this.isMap() || this.isList() ? Object.keys(toData(this)) : []); },
    size: function () { return this.keys().length; },
    contains: function (value) { return this.isList() && positionIn(toData(this), value) >= 0; },
    get: function (key) { return JsonValue(this.isDefined(key) ? this.object.get(key) : null); },
    put: function (key, value) { this.object.put(key, value); return this; },
    add: function (key, value) {
      return arguments.length > 1 ? this.put(key, value) : (this.object.add(key), this);
    },
    remove: function (key) { this.object.remove(key); },
    copy: function () { return JsonValue(toData(this)); },
    defaultTo: function (value) { return this.isNull() ? JsonValue(value) : this; },
    required: function () {
      if (this.isNull()) {
        throw new Error("JsonValueException: Expecting a value");
      }
      return this;
    },
    iterator: function () { return list(this.isList() ? toData(this).map(JsonValue) : []).iterator(); },
    toJSON: function () { return toData(this); },
    toString: function () { return stringify(toData(this)); }
  });
  extend(JsonValue, {
    json: JsonValue,
    field: function (key, value) { return [key, value]; },
    array: function () { return fromData(toData(rest(arguments))); },
    object: function () {
      var map = fromData({});
      rest(arguments).forEach(function (field) { map.put(field[0], field[1]); });
      return map;
    }
  });
})();

function promise(value) {
  return {
    get: constant(value),
    getOrThrow: constant(value),
    getOrThrowUninterruptibly: constant(value),
    then: function (act) { return promise(act(value)); },
    thenOnResult: function (act) { act(value); return this; },
    thenCatch: function () { return this; }
  };
}

function utf8(value) {
  return new JavaString(String(value)).getBytes("UTF-8");
}

// Bytes from a text, or from numbers with or without a sign.
function bytes(value) {
  var data = toData(value);
  var latin = Array.isArray(data) && data.map(function (n) { return String.fromCharCode(n & 255); }).join("");
  return latin === false ? utf8(data) : new JavaString(latin).getBytes("ISO-8859-1");
}

function fromUtf8(value) {
  return String(new JavaString(bytes(value), "UTF-8"));
}

function toBase64(value, isForUrls) {
  var encoder = isForUrls ? java.util.Base64.getUrlEncoder().withoutPadding() : java.util.Base64.getEncoder();
  return String(encoder.encodeToString(bytes(value)));
}

function fromBase64(value) {
  return java.util.Base64.getDecoder().decode(utf8(String(value).replace(/-/g, "+").replace(/_/g, "/")));
}

function hmac(bits, key, message) {
  var mac = javax.crypto.Mac.getInstance("HmacSHA" + bits);
  mac.init(new javax.crypto.spec.SecretKeySpec(bytes(key), "HmacSHA" + bits));
  return mac.doFinal(bytes(message));
}
