version: 1
name: Wrong personal details can be sent again
steps:
  - send: {userId: otp, password: sandbox}
    expect: {status: success, stage: secondFactor}
  - send: {secondFactor: nppi, nppi: {accountIdentifier: "000123456", lastName: Sample, birthDate: "1990-01-30"}}
    httpStatus: 200
    expect:
      status: fail
      stage: nppi
      authId: "${any}"
      failureReasons: [{code: inp, description: Invalid NPPI}]
  - send: {nppi: {accountIdentifier: "000123456", lastName: Sample, birthDate: "1990-01-31"}}
    expect: {status: success, stage: device}
