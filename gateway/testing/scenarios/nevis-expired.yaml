version: 1
name: Nobody answers the Nevis push
vendors: [nevis]
steps:
  - send: {userId: nevis, password: sandbox}
    expect:
      stage: secondFactor
      authenticators: [{provider: nevis, type: push}, {provider: nevis, type: qr}]
  - send: {secondFactor: approval, authenticatorId: "${authenticator}"}
    expect: {stage: approval, approval: {provider: nevis}}
  - advanceClock: 121
  - send: {poll: true}
    expect: {stage: secondFactor, failureReasons: [{code: aex}]}
