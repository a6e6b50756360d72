version: 1
name: The Nevis app signs in with no password, and gets a JWT
vendors: [nevis]
variant: {tokens: jwt, verdictKey: sample-verdict-key-for-this-scenario}
settings:
  authenticators: {nevis: {inBand: {provider: jwt}}}
steps:
  - http: {path: /auth/fidouaf, json: {username: nevis}}
    expect: {statusCode: 1200, op: Auth}
  - name: The app signs the request
    sandbox: {path: /nevis/app/sign, json: {user: nevis, uafRequest: "${reply.uafRequest}"}}
    keep: {response: response, id: fidoUafSessionId}
  - http:
      path: /auth/fidouaf/authenticationresponse/
      headers: {Content-Type: application/fido+uaf;charset=UTF-8}
      text: "${response}"
    expect: {statusCode: 1200, additionalTokens: [{type: JWT}]}
    keep: {token: additionalTokens.0.value}
  - http: {path: /session, headers: {Authorization: "Bearer ${token}"}}
    expect: {userId: nevis}
