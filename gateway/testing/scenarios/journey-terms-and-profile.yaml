name: Terms are accepted, and a profile is refused and then mended
journey: forms
steps:
  - send: {userId: newcomer, password: sandbox}
    expect: {stage: form, form: {kind: terms}}
  - send: {form: {terms: true}}
    expect: {stage: form, form: {kind: message}}
  - send: {form: {}, action: "${action.Yes}"}
    expect: {stage: form, form: {kind: profile, header: Your profile}}
  - send: {form: {givenName: Sam, mail: not-an-address, age: 30, preferences/updates: false}}
    expect:
      stage: form
      form: {fields: [{}, {name: mail, errors: [{code: VALID_EMAIL_ADDRESS_FORMAT}]}, {}, {}]}
  - send: {form: {givenName: Sam, mail: newcomer@example.com, age: 30, preferences/updates: false}}
    expect: {stage: otp}
  - send: {passcode: "${passcode}"}
    expect: {stage: final, userId: newcomer}
