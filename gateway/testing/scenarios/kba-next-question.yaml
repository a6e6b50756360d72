version: 1
name: A wrong answer brings the next question
steps:
  - send: {userId: kba, password: sandbox}
    expect: {status: success, stage: secondFactor}
  - send: {secondFactor: kba}
    expect: {status: success, stage: kba}
  - send: {kbaAnswer: wrong}
    httpStatus: 200
    expect:
      status: fail
      stage: kba
      authId: "${any}"
      kbaQuestion: What is the sample pet called?
      failureReasons: [{code: ian, description: Invalid KB Answer}]
  - send: {kbaAnswer: rex}
    expect: {status: success, stage: device}
