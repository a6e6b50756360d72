version: 1
name: With no answer from OS2faktor, the user chooses again
vendors: [os2faktor]
steps:
  - send: {userId: os2faktor, password: sandbox}
  - send: {secondFactor: approval, authenticatorId: "${authenticator}"}
  - advanceClock: 121
  - send: {poll: true}
    expect: {stage: secondFactor, failureReasons: [{code: aex}], authenticators: [{provider: os2faktor}]}
