// ForgeRock's classes for making and reading a JWT, as far as HMAC goes. Scripts use them to call other services.

function JwtClaimsSet(claims) {
  var own = toData(claims) || {}, made = { claims: own };
  var names = { Issuer: "iss", Subject: "sub", JwtId: "jti", Type: "typ", Audience: "aud" };
  var times = { IssuedAtTime: "iat", ExpirationTime: "exp", NotBeforeTime: "nbf" };
  made.setClaim = made.put = function (name, value) { own[name] = toData(value); };
  made.setClaims = function (values) {
    var data = toData(values);
    Object.keys(data).forEach(function (name) { own[name] = data[name]; });
  };
  made.getClaim = function (name) { return fromData(has(own, name) ? own[name] : null); };
  made.get = function (name) { return JsonValue(made.getClaim(name)); };
  made.addAudience = function (value) { own.aud = [].concat(own.aud || [], String(value)); };
  made.toString = made.build = function () { return stringify(own); };
  Object.keys(names).forEach(function (name) {
    made["set" + name] = made.setClaim.bind(made, names[name]);
    made["get" + name] = made.getClaim.bind(made, names[name]);
  });
  Object.keys(times).forEach(function (name) {
    made["set" + name] = function (date) { own[times[name]] = Math.floor(date.getTime() / 1000); };
    made["get" + name] = function () {
      return has(own, times[name]) ? new java.util.Date(own[times[name]] * 1000) : null;
    };
  });
  return made;
}

function jwtSignature(algorithm, handler, signed) {
  if (!/^HS\d+$/.test(algorithm) || !handler.key) {
    sandbox("lacks", "a JWT that is signed otherwise than by HMAC");
  }
  return toBase64(hmac(String(algorithm).slice(2), handler.key, signed), true);
}

function JwtBuilderFactory() {
  function jws(handler) {
    var header = { typ: "JWT" }, claims = JwtClaimsSet(), builder = {}, headers = { done: constant(builder) };
    headers.header = function (name, value) { header[name] = String(value); return headers; };
    ["alg", "kid", "cty"].forEach(function (name) { headers[name] = headers.header.bind(headers, name); });
    builder.headers = constant(headers);
    builder.claims = function (given) { claims = given; return builder; };
    builder.encrypt = lacking("an encrypted JWT");
    builder.build = function () {
      var signed = toBase64(stringify(header), true) + "." + toBase64(claims.build(), true);
      return text(signed + "." + jwtSignature(header.alg, handler, signed));
    };
    return builder;
  }
  function reconstruct(token) {
    var parts = String(token).split(".");
    if (parts.length === 5) {
      sandbox("lacks", "an encrypted JWT");
    }
    var header = parse(fromUtf8(fromBase64(parts[0])));
    return {
      getClaimsSet: constant(JwtClaimsSet(parse(fromUtf8(fromBase64(parts[1]))))),
      verify: function (handler) { return parts[2] === jwtSignature(header.alg, handler, parts[0] + "." + parts[1]); }
    };
  }
  return { jws: jws, reconstruct: reconstruct, __noSuchMethod__: lacking("this method of JwtBuilderFactory") };
}

function SecretBuilder() {
  return {
    secretKey: function (spec) { this.key = spec.getEncoded(); return this; },
    __noSuchMethod__: function () { return this; }
  };
}

function installJwtClasses() {
  function keyHolder() {
    return function (from) { return { key: kindOf(from) === "JavaArray" ? from : from.key }; };
  }
  var home = "org.forgerock.json.jose.", algorithms = {};
  "HS256 HS384 HS512 RS256 RS384 RS512 ES256 PS256".split(" ").forEach(function (name) { algorithms[name] = name; });
  defineClass(home + "builders.JwtBuilderFactory", JwtBuilderFactory);
  defineClass(home + "jwt.JwtClaimsSet", JwtClaimsSet);
  defineClass(home + "jws.JwsAlgorithm", algorithms);
  defineClass(home + "jws.handlers.HmacSigningHandler", keyHolder());
  defineClass(home + "jws.handlers.SecretHmacSigningHandler", keyHolder());
  defineClass("org.forgerock.secrets.SecretBuilder", SecretBuilder);
  defineClass("org.forgerock.secrets.keys.SigningKey", keyHolder());
  defineClass("org.forgerock.secrets.keys.VerificationKey", keyHolder());
}
