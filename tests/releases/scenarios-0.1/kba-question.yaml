version: 1
name: A security question is asked and answered
steps:
  - send: {userId: kba, password: sandbox}
    expect: {status: success, stage: secondFactor}
  - send: {secondFactor: kba}
    expect: {status: success, stage: kba, kbaQuestion: "What colour is the sample car?"}
  - send: {kbaAnswer: blue}
    expect: {status: success, stage: device}
