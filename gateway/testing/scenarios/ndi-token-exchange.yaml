version: 1
name: The ASP exchanges an ID token, once, for an access token of limited scope
vendors: [ndi]
variant: {verdictKey: sample-verdict-key-of-32-characters}
steps:
  - sandbox: {path: /ndi/sample-id-token, json: {user: ndi}}
    keep: {idToken: id_token}
  - name: A caller without its secret gets nothing
    http:
      path: /token
      form: {grant_type: "urn:ietf:params:oauth:grant-type:token-exchange", subject_token: "${idToken}"}
    httpStatus: 401
    expect: {error: invalid_client, err_msg: "${any}"}
  - http: &exchange
      path: /token
      form:
        grant_type: "urn:ietf:params:oauth:grant-type:token-exchange"
        subject_token: "${idToken}"
        subject_token_type: "urn:ietf:params:oauth:token-type:id_token"
        scope: profile phone
        client_id: sandbox-asp
        client_secret: sandbox-asp-secret-for-token-exchange
    expect:
      access_token: "${any}"
      issued_token_type: "urn:ietf:params:oauth:token-type:access_token"
      token_type: Bearer
      scope: openid profile
      refresh_token: "${absent}"
    cookies: {access_token: absent}
  - name: The same ID token again
    http: *exchange
    httpStatus: 400
    expect: {error: invalid_request, err_msg: subject_token has been used already}
