version: 1
name: The Nevis app signs in with no password, and gets cookies once
vendors: [nevis]
variant: {verdictKey: sample-verdict-key-for-this-scenario}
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
    expect: {statusCode: 1200}
    cookies: {access_token: absent}
  - http: {path: /auth/fidouaf, json: {fidoUafSessionId: "${id}"}}
    expect: {status: completed}
    cookies: {access_token: set}
  - http: {path: /session}
    expect: {userId: nevis}
  - http: {path: /auth/fidouaf, json: {fidoUafSessionId: "${id}"}}
    httpStatus: 401
    expect: {failureReasons: [{code: exp}]}
