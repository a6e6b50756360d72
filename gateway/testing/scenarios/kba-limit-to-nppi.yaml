version: 1
name: Three wrong answers lead to personal details
steps:
  - send: {userId: kba, password: sandbox}
    expect: {status: success, stage: secondFactor}
  - send: {secondFactor: kba}
    expect: {status: success, stage: kba}
  - send: {kbaAnswer: wrong}
    expect: {stage: kba, failureReasons: [{code: ian}]}
  - send: {kbaAnswer: wrong}
    expect: {stage: kba, failureReasons: [{code: ian}]}
  - send: {kbaAnswer: wrong}
    httpStatus: 200
    expect:
      status: fail
      stage: nppi
      authId: "${any}"
      failureReasons: [{code: ian, description: Invalid KB Answer}]
