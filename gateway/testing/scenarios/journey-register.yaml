name: An account is created, and then signs in
journey: passcode
steps:
  - send: {start: true, journey: register}
    expect: {stage: form, form: {header: Create an account}}
  - send:
      form: {username: sam, givenName: Sam, sn: Sample, mail: sam@example.com, newPassword: A-sample-password-1, terms: true}
    expect: {status: success, stage: credentials}
    cookies: {access_token: absent}
  - send: {userId: sam, password: A-sample-password-1}
  - send: {passcode: "${passcode}"}
    expect: {stage: final, userId: sam}
