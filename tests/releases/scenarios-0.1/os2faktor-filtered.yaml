version: 1
name: OS2faktor clients with no PIN or too low an NSIS level are not offered
vendors: [os2faktor]
settings:
  authenticators: {os2faktor: {minNsisLevel: SUBSTANTIAL, requirePincode: true}}
steps:
  - send: {userId: os2faktor-many, password: sandbox}
    expect: {stage: secondFactor, authenticators: [{description: Sample tablet}]}
