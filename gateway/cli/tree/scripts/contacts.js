// ---- Contacts, read as the gateway reads them ----

var INVISIBLE =
  /[\u00ad\u0600-\u0605\u061c\u06dd\u070f\u180e\u200b\u200e\u200f\u202a-\u202e\u2060-\u206f\ufeff\ufff9-\ufffb]/g;
// The digit zero of the Arabic, Persian, Devanagari, Bengali, Thai and full-width forms.
var ZEROS = [0x660, 0x6f0, 0x966, 0x9e6, 0xe50, 0xff10];

function cleaned(text) {
  return text.replace(INVISIBLE, "").replace(/\s/g, " ").replace(/^[ \u200c\u200d]+|[ \u200c\u200d]+$/g, "");
}

function folded(text) {
  return (text.normalize ? text.normalize("NFC") : text).toLowerCase();
}

// The gateway spells an international domain in Unicode, where the directory may have xn--. The ASCII letters
// of such a label are enough to choose among the user's own addresses, and the mail goes to the stored one.
function isSameAddress(stored, wanted) {
  var ours = folded(stored).split(/[@.]/);
  var theirs = folded(wanted).split(/[@.]/);
  return stored.split("@").length === 2 && ours.length === theirs.length &&
    folded(stored).split("@")[0] === folded(wanted).split("@")[0] &&
    ours.every(function (label, index) {
      var encoded = /^xn--(?:(.*)-)?[a-z0-9]+$/.exec(label);
      var ascii = theirs[index].replace(/[^\x00-\x7f]/g, "");
      return label === theirs[index] || (!!encoded && ascii !== theirs[index] && ascii === (encoded[1] || ""));
    });
}

function asciiDigits(text) {
  return text.replace(/[^\x00-\x7f]/g, function (character) {
    var code = character.charCodeAt(0);
    var zero = ZEROS.filter(function (each) {
      return each <= code && code <= each + 9;
    })[0];
    return zero ? String(code - zero) : code === 0xff0b ? "+" : character;
  });
}

function isNationalNumber(digits) {
  return new RegExp("^(?:" + SETTINGS.phones.nationalNumber + ")$").test(digits);
}

// Drops what is dialled before a number inside the home country, unless that spoils a good number.
function withoutTrunkPrefix(digits) {
  var home = SETTINGS.phones;
  var prefix = home.trunkPrefix ? new RegExp("^(?:" + home.trunkPrefix + ")") : null;
  var found = prefix && prefix.exec(digits);
  if (!found) {
    return digits;
  }
  var rest = digits.replace(prefix, home.trunkRewrite && found[found.length - 1] ? home.trunkRewrite : "");
  return isNationalNumber(digits) && !isNationalNumber(rest) ? digits : rest;
}

function international(digits) {
  var home = SETTINGS.phones;
  // Mexico's mobiles once had a 1 after the country code.
  var number = digits.replace(/^521(\d{10})$/, "52$1");
  if (number.indexOf(home.countryCode) === 0) {
    return "+" + home.countryCode + withoutTrunkPrefix(number.slice(home.countryCode.length));
  }
  return "+" + number.replace(new RegExp("^(" + home.codesWithTrunkZero + ")0"), "$1");
}

// A stored phone number in E.164, or null. Each value gives one number at most, and never a near miss.
function e164(stored) {
  var home = SETTINGS.phones;
  var written = asciiDigits(cleaned(stored)).replace(/^[^\d+]+/, "")
    .replace(/(?:[;,#]|~\d{1,7}$|x|ext|anexo|int).*$/i, "").replace(/[a-z() ]+$/i, "");
  if (/[a-z]/i.test(written) || written.lastIndexOf("+") > 0) {
    return null;
  }
  var digits = written.replace(/\D/g, "");
  var abroad = new RegExp("^(?:" + home.internationalPrefix + ")(?=[1-9])");
  var national = withoutTrunkPrefix(digits);
  var number = null;
  if (written.charAt(0) === "+") {
    number = international(digits);
  } else if (digits.indexOf("00" + home.countryCode) === 0) {
    number = international(digits.slice(2));
  } else if (abroad.test(digits)) {
    number = international(digits.replace(abroad, ""));
  } else if (isNationalNumber(national)) {
    number = "+" + home.countryCode + national;
  } else if (digits.indexOf(home.countryCode) === 0) {
    number = international(digits);
  } else if (/^00[1-9]/.test(digits)) {
    number = international(digits.slice(2));
  }
  return /^\+[1-9]\d{5,16}$/.test(number) ? number : null;
}
