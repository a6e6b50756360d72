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
var ArrayList = java.util.ArrayList;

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

// What a method gives. In AM's legacy engine a string is Java's, which is never === a JavaScript one, and in the next
// generation it is JavaScript's. The sandbox's own scripts must cope with Java's in both.
function text(value) {
  return visit.hasJavaStrings && typeof value === "string" ? new JavaString(value) : value;
}

function unwrapped(value) {
  return value instanceof JavaString || value instanceof JAVA.Number || value instanceof JAVA.Flag
    ? toData(value) : value;
}

// AM keeps a script's globals in a Java map, from which a string, a number or a boolean comes back as JavaScript's.
function unwrapOnAssignment(name) {
  var value = global[name];
  if (delete global[name]) {
    Object.defineProperty(global, name, {
      get: function () { return value; },
      set: function (given) { value = unwrapped(given); },
      enumerable: true, configurable: true
    });
  }
}

function addJavaMethodsToPrimitives() {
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
  function whole() { return Math.trunc(this); }
  function same() { return this.valueOf(); }
  function equals(other) { return this.valueOf() === unwrapped(other); }
  extend(Number.prototype, { intValue: whole, longValue: whole, doubleValue: same, equals: equals });
  extend(Boolean.prototype, { booleanValue: same, equals: equals });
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
    return list(data.map(member));
  }
  if (data === null || typeof data !== "object") {
    return text(data);
  }
  var map = Object.create(MAP);
  Object.keys(data).forEach(function (key) { map[key] = member(data[key]); });
  return map;
}

// A string that is read by a property or an index stays JavaScript's, as in an object that a script put in the state.
function member(data) {
  return typeof data === "string" && !visit.isStrict ? data : fromData(data);
}

// A value to keep in a map. What has Java's methods already stays itself, since the script may yet change it.
function kept(value) {
  var isLive = value instanceof JAVA.Map || value instanceof JAVA.Collection || MAP.isPrototypeOf(value);
  return isLive ? value : member(toData(value));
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
  indexOf: function (value, from) { return this.map(unwrapped).indexOf(unwrapped(value), from); },
  includes: function (value, from) { return this.indexOf(value, from) >= 0; },
  forEach: function (act, self) { this.map(text).forEach(act, self); },
  toArray: function () { return this.map(text); },
  toString: function () { return text("[" + this.join(", ") + "]"); },
  get: function (index) {
    if (!(index >= 0 && index < this.length)) {
      throw new Error("java.lang.IndexOutOfBoundsException: index " + index + " of " + this.length);
    }
    return text(this[index]);
  },
  remove: function (which) {
    var at = typeof which === "number" ? which : positionIn(this, which);
    return at >= 0 && this.splice(at, 1)[0];
  },
  iterator: function () {
    var left = this.map(text);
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

// Java itself does the rest, on a copy.
"clear containsAll removeAll retainAll set stream subList".split(" ").forEach(function (name) {
  LIST[name] = function () {
    var copy = new ArrayList(this), result = copy[name].apply(copy, arguments);
    this.splice.apply(this, [0, this.length].concat(rest(copy.toArray()).map(kept)));
    return result;
  };
});

var MAP = extend({}, {
  get: function (key) { return has(this, key) ? text(this[key]) : null; },
  getOrDefault: function (key, otherwise) { return text(has(this, key) ? this[key] : otherwise); },
  containsKey: function (key) { return has(this, key); },
  size: function () { return Object.keys(this).length; },
  isEmpty: function () { return !Object.keys(this).length; },
  keySet: function () { return fromData(Object.keys(this)); },
  values: function () { return list(Object.keys(this).map(MAP.get, this)); },
  entrySet: function () {
    return list(Object.keys(this).map(function (key) {
      return { key: key, value: this[key], getKey: constant(text(key)), getValue: constant(text(this[key])) };
    }, this));
  },
  forEach: function (act) { Object.keys(this).forEach(function (key) { act(text(key), text(this[key])); }, this); },
  put: function (key, value) {
    var old = MAP.get.call(this, key);
    this[key] = kept(value);
    return old;
  },
  putAll: function (values) {
    var data = toData(values);
    Object.keys(data).forEach(function (key) { this[key] = member(data[key]); }, this);
  },
  remove: function (key) {
    var old = MAP.get.call(this, key);
    delete this[key];
    return old;
  },
  toString: function () {
    return text("{" + Object.keys(this).map(function (key) { return key + "=" + this[key]; }, this).join(", ") + "}");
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
      return text(this.object);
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
    getObject: function () { return text(this.object); },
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
    toString: function () { return text(stringify(toData(this))); }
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
    thenAlways: function (act) { act(); return this; },
    thenFinally: function (act) { act(); return this; },
    thenOnException: function () { return this; },
    thenOnRuntimeException: function () { return this; },
    thenCatchRuntimeException: function () { return this; },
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
