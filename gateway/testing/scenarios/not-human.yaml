version: 1
name: A low reCAPTCHA score is refused
settings:
  recaptcha: {minScore: 0.5}
steps:
  - send: {userId: otp, password: sandbox, token: {type: recaptchav3, value: sandbox-low-score}}
    httpStatus: 401
    expect:
      status: fail
      stage: credentials
      authId: "${absent}"
      failureReasons: [{code: nhu, description: Not Human}]
    cookies: {access_token: absent}
  - send: {userId: otp, password: sandbox, token: {type: recaptchav3, value: sandbox-good}}
    expect: {status: success, stage: secondFactor}
