version: 1
name: A QR code is scanned with the Nevis app
vendors: [nevis]
steps:
  - send: {userId: nevis, password: sandbox}
    expect:
      stage: secondFactor
      authenticators: [{provider: nevis, type: push}, {provider: nevis, type: qr}]
  - send: {secondFactor: approval, authenticatorId: "${authenticator.1}"}
    expect: {stage: approval, approval: {qrCode: "${any}", link: "${any}"}}
  - phone: {scan: "${reply.approval.link}"}
  - phone: {tap: approve}
  - send: {poll: true}
    expect: {stage: device}
  - send: {saveDevice: false}
    expect: {stage: final, userId: nevis}
    cookies: {access_token: set}
