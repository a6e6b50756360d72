// ---- The security question step ----
// Each value of the profile's attribute is one question, in the form of AM's own kbaInfo:
//   {"customQuestion": TEXT or "questionId": ID,
//    "answer": {"$crypto": {"value": {"algorithm": "SHA-256", "data": base64(SHA-256(answer + salt) + salt)}}}}
// The answer is hashed in lower case. A questionId needs its text in SETTINGS.questions.
// For another store, change storedQuestions() and isRight(). A wrong answer brings the next question.
// Outcomes: right, wrong, back, spent (also for a user with no questions).

var DIGEST_LENGTH = 32;
var MAX_ANSWER_LENGTH = 1024;

function readQuestion(value) {
  var entry = parseObject(value) || {};
  var hash = ((entry.answer || {}).$crypto || {}).value || {};
  var text = entry.customQuestion || SETTINGS.questions[entry.questionId];
  var isSalted = hash.algorithm === "SHA-256" && /^[A-Za-z0-9+\/]{44,}={0,2}$/.test(hash.data);
  if (typeof text !== "string" || !text || !isSalted) {
    logError("a stored question is skipped: it has no text, or its answer is not a salted SHA-256");
    return null;
  }
  var bytes = fromBase64(hash.data);
  return { text: text, digest: bytes.slice(0, DIGEST_LENGTH), salt: bytes.slice(DIGEST_LENGTH) };
}

// Sorted, since the directory keeps no order and the answer must meet the question that was shown.
function storedQuestions() {
  return readProfile(SETTINGS.attributes).sort().map(readQuestion).filter(Boolean).sort(function (one, other) {
    return one.text < other.text ? -1 : one.text > other.text ? 1 : 0;
  });
}

// ForgeRock's self-service keeps an answer's outer spaces, and hashes only as many of its bytes as it has
// characters, which cuts short any answer that is not ASCII. Other stores hash all the bytes.
function isRight(question, given) {
  var typed = given.toLowerCase();
  return typed.trim() !== "" && typed.length <= MAX_ANSWER_LENGTH && [typed, typed.trim()].some(function (answer) {
    var whole = utf8Bytes(answer);
    return [whole, whole.slice(0, answer.length)].some(function (bytes) {
      return isSame(sha256(bytes.concat(question.salt)), question.digest);
    });
  });
}

function main() {
  var questions = storedQuestions();
  if (isSpent() || isLocked() || !questions.length) {
    return leave("spent");
  }
  var index = wrongGuesses() % questions.length;
  if (isFirstRun()) {
    return ask(SETTINGS.prompt, { qid: String(index + 1), qtext: questions[index].text }, SETTINGS.backLabel);
  }
  if (tookBack()) {
    return leave("back");
  }
  if (!isRight(questions[index], givenText())) {
    countWrongGuess();
    return leave("wrong");
  }
  leave("right");
}

main();
