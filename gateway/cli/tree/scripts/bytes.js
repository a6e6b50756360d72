// ---- Bytes, as arrays of numbers from 0 to 255 ----

function utf8Bytes(text) {
  // A lone surrogate has no UTF-8 form. It becomes a question mark, as in Java.
  var whole = text.replace(/[\ud800-\udbff][\udc00-\udfff]|[\ud800-\udfff]/g, function (found) {
    return found.length === 2 ? found : "?";
  });
  return unescape(encodeURIComponent(whole)).split("").map(function (character) {
    return character.charCodeAt(0);
  });
}

// Null if the bytes are not UTF-8.
function utf8Text(bytes) {
  try {
    return decodeURIComponent(escape(String.fromCharCode.apply(null, bytes)));
  } catch (error) {
    return null;
  }
}

var BASE64URL = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";

function toBase64url(bytes) {
  var text = "";
  for (var bit = 0; bit < bytes.length * 8; bit += 6) {
    var pair = (bytes[bit >> 3] << 8) | (bytes[(bit >> 3) + 1] || 0);
    text += BASE64URL.charAt((pair >> (10 - (bit & 7))) & 63);
  }
  return text;
}

// Reads either alphabet of base64. The caller has checked that the text has no other character.
function fromBase64(text) {
  var digits = text.replace(/=+$/, "").replace(/\+/g, "-").replace(/\//g, "_");
  var bytes = [];
  for (var bit = 0; bit + 8 <= digits.length * 6; bit += 8) {
    var at = Math.floor(bit / 6);
    var pair = (BASE64URL.indexOf(digits.charAt(at)) << 6) | BASE64URL.indexOf(digits.charAt(at + 1));
    bytes.push((pair >> (4 - (bit % 6))) & 255);
  }
  return bytes;
}

// Looks at every byte whatever it finds, so that the time taken does not show where a guess went wrong.
function isSame(given, expected) {
  var difference = given.length ^ expected.length;
  for (var i = 0; i < expected.length; i++) {
    difference |= given[i] ^ expected[i];
  }
  return difference === 0;
}
