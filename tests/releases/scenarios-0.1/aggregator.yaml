version: 1
name: An aggregator gets its own role and no refresh token
steps:
  - send: {userId: otp, password: sandbox}
    expect: {status: success, stage: secondFactor}
  - send: {secondFactor: aggregator, superToken: sandbox-aggregator-token}
    expect: {status: success, stage: final, roles: [Aggregator]}
    cookies: {access_token: set, refresh_token: absent}
