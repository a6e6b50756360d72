version: 1
name: Of three OS2faktor clients the primary is first, and the code app has a page instead of a code
vendors: [os2faktor]
steps:
  - send: {userId: os2faktor-many, password: sandbox}
    expect: {authenticators: [{type: IOS}, {type: TOTP}, {type: WINDOWS}]}
  - send: {secondFactor: approval, authenticatorId: "${authenticator.1}"}
    expect: {stage: approval, approval: {redirectUrl: "${any}", challenge: "${absent}"}}
  - phone: {tap: approve}
  - send: {poll: true}
    expect: {status: success, stage: device}
