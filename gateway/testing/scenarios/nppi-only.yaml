version: 1
name: A user with no contact or question goes straight to personal details
steps:
  - send: {userId: nppi, password: sandbox}
    expect: {status: success, stage: nppi}
  - send: {nppi: {accountIdentifier: "000123456", lastName: Sample, birthDate: "1990-01-31"}}
    expect: {status: success, stage: device}
