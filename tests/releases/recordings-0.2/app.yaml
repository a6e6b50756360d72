# A recorded sign-in, with secrets and personal data replaced. Run it with: stagedoor replay FILE
version: 1
recorded: true
settings:
  secretKeys: [not-a-secret-this-key-is-only-for-playback]
  forgerock:
    baseURL: https://am.example.com/am
    realm: sample-realm
    authIndexValue: sample-tree
    amAdminUsername: sample-admin
    amAdminPassword: admin-password
    oauth: {clientId: client-1, clientSecret: client-secret, redirectURI: https://am.example.com/am/callback, clientAuth: basic, authorizeMethod: post, scope: openid profile email phone}
  outbound: {retries: 0}
  tree:
    allowForms: true
    steps: []
  policy:
    softlockExpirationSeconds: 600
    allowPasswordOnly: true
    otp:
      channels: [email]
  journeys: {resetPassword: tree-1, register: tree-2}
  people: {baseURL: https://people.example.com}
  destinations: {url: https://www.example.com/destinations.json}
  superTokens:
    - name: caller-1
      purpose: aggregator
      sha256: 3f08aace122ee2368432c1ca23a049bc640bafbf00fdf33a52429f38ba12dbf9
      networks: [127.0.0.0/8]
    - name: caller-2
      purpose: mobile
      sha256: 0f6bffa9661cb5dd2f3f7b2929f33061f58a7ba7fdd689530b1a306f8ed8f3ec
      networks: [127.0.0.0/8]
steps:
  - send: {userId: user-1, password: password-1}
    httpStatus: 200
    expect:
      status: success
      stage: otp
      authId: ${any}
      expiresIn: 300
      next: [passcode, action, cancel]
      actions:
        - {id: button-1, label: label-2}
      source: app
    upstream:
      - operation: serverinfo
        request:
          method: GET
          url: https://am.example.com/am/json/serverinfo/*
          headers: {cookie: '${absent}', accept-api-version: resource=1.1}
        reply:
          status: 200
          json: {cookieName: iPlanetDirectoryPro}
      - operation: admin_login
        request:
          method: POST
          url: https://am.example.com/am/json/realms/root/realms/sample-realm/authenticate
          headers: {cookie: '${absent}', content-type: application/json, accept-api-version: 'resource=2.0, protocol=1.0', accept-language: en, x-openam-username: sample-admin, x-openam-password: admin-password}
        reply:
          status: 200
          cookies: [iPlanetDirectoryPro=value-1, amlbcookie=value-2]
          json: {tokenId: value-1}
      - operation: authenticate
        request:
          method: POST
          url: https://am.example.com/am/json/realms/root/realms/sample-realm/authenticate?authIndexType=service&authIndexValue=sample-tree
          headers: {cookie: '${absent}', content-type: application/json, accept-api-version: 'resource=2.0, protocol=1.0', accept-language: en, x-forwarded-for: 127.0.0.1, x-real-ip: 127.0.0.1}
        reply:
          status: 200
          cookies: [amlbcookie=value-2]
          json:
            authId: auth-id-1
            callbacks:
              - type: NameCallback
                output:
                  - {name: prompt, value: User Name}
                input:
                  - {name: IDToken1, value: ''}
                _id: 0
              - type: PasswordCallback
                output:
                  - {name: prompt, value: Password}
                input:
                  - {name: IDToken2, value: ''}
                _id: 1
            header: text-1
      - operation: read_user
        request:
          method: GET
          url: https://am.example.com/am/json/realms/root/realms/sample-realm/users/user-1?_fields=_id,username,uid,inetUserStatus,pwdAccountLockedTime,lastLoginTime,kbaUser,mail,telephoneNumber,phone
          headers: {cookie: iPlanetDirectoryPro=value-1; amlbcookie=value-2, accept-api-version: 'resource=2.1, protocol=1.0'}
        reply:
          status: 200
          json:
            _id: user-1
            username: user-1
            uid: [user-1]
            mail: [contact-1@example.com]
            inetUserStatus: [Active]
      - operation: authenticate
        request:
          method: POST
          url: https://am.example.com/am/json/realms/root/realms/sample-realm/authenticate?authIndexType=service&authIndexValue=sample-tree
          headers: {cookie: amlbcookie=value-2, content-type: application/json, accept-api-version: 'resource=2.0, protocol=1.0', accept-language: en, x-forwarded-for: 127.0.0.1, x-real-ip: 127.0.0.1}
          json:
            authId: auth-id-1
            callbacks:
              - type: NameCallback
                output:
                  - {name: prompt, value: User Name}
                input:
                  - {name: IDToken1, value: user-1}
                _id: 0
              - type: PasswordCallback
                output:
                  - {name: prompt, value: Password}
                input:
                  - {name: IDToken2, value: password-1}
                _id: 1
            header: text-1
        reply:
          status: 200
          cookies: [amlbcookie=value-2]
          json:
            authId: auth-id-2
            callbacks:
              - type: NameCallback
                output:
                  - {name: prompt, value: Enter verification code}
                input:
                  - {name: IDToken1, value: ''}
              - type: ConfirmationCallback
                output:
                  - {name: prompt, value: ''}
                  - {name: messageType, value: 0}
                  - name: options
                    value: [label-1, label-2]
                  - {name: optionType, value: -1}
                  - {name: defaultOption, value: 0}
                input:
                  - {name: IDToken2, value: 0}
  - send: {passcode: '000002'}
    httpStatus: 200
    expect:
      status: success
      stage: final
      userId: user-1
      now: '2025-01-01T00:00:00Z'
      accessExpiresIn: 3599
      lastLoginOn: null
      aii: '1'
      roles: [Consumer]
      isDeviceTrusted: false
      destinationLocation: https://www.example.com/page-1
      accessInfo: {scope: openid profile email phone, expires_in: 3599, nonce: '${any}'}
      authorizationClaims: {sub: user-1, subname: user-1, iss: https://issuer-1.example.com, aud: client-1, azp: client-1, nonce: '${any}', exp: 1735693200, iat: 1735689600}
    cookies: {access_token: set, id_token: set, refresh_token: set}
    upstream:
      - operation: authenticate
        request:
          method: POST
          url: https://am.example.com/am/json/realms/root/realms/sample-realm/authenticate?authIndexType=service&authIndexValue=sample-tree
          headers: {cookie: amlbcookie=value-2, content-type: application/json, accept-api-version: 'resource=2.0, protocol=1.0', accept-language: en, x-forwarded-for: 127.0.0.1, x-real-ip: 127.0.0.1}
          json:
            authId: auth-id-2
            callbacks:
              - type: NameCallback
                output:
                  - {name: prompt, value: Enter verification code}
                input:
                  - {name: IDToken1, value: '000002'}
              - type: ConfirmationCallback
                output:
                  - {name: prompt, value: ''}
                  - {name: messageType, value: 0}
                  - name: options
                    value: [label-1, label-2]
                  - {name: optionType, value: -1}
                  - {name: defaultOption, value: 0}
                input:
                  - {name: IDToken2, value: 0}
        reply:
          status: 200
          cookies: [iPlanetDirectoryPro=value-3, amlbcookie=value-2]
          json: {tokenId: value-3}
      - operation: map
        request:
          method: GET
          url: https://www.example.com/destinations.json
          headers: {cookie: '${absent}'}
        reply:
          status: 200
          json: {home: https://www.example.com/page-1, destination-1: https://www.example.com/page-2, destination-2: https://www.example.com/page-3}
      - operation: authorize
        request:
          method: POST
          url: https://am.example.com/am/oauth2/realms/root/realms/sample-realm/authorize
          headers: {cookie: amlbcookie=value-2; iPlanetDirectoryPro=value-3, content-type: application/x-www-form-urlencoded}
          form: {response_type: code, client_id: client-1, redirect_uri: https://am.example.com/am/callback, scope: openid profile email phone, state: '${any}', nonce: '${any}', code_challenge: '${any}', code_challenge_method: S256, decision: allow, csrf: value-3}
        reply: {status: 302, location: 'https://am.example.com/am/callback?code=code-1&state=${state}'}
      - operation: token
        request:
          method: POST
          url: https://am.example.com/am/oauth2/realms/root/realms/sample-realm/access_token
          headers: {cookie: '${absent}', content-type: application/x-www-form-urlencoded, authorization: Basic Y2xpZW50LTE6Y2xpZW50LXNlY3JldA==}
          form: {grant_type: authorization_code, code: code-1, redirect_uri: https://am.example.com/am/callback, code_verifier: '${any}'}
        reply:
          status: 200
          json:
            access_token: access-token-1
            refresh_token: refresh-token-1
            id_token: {sub: user-1, subname: user-1, iss: https://issuer-1.example.com, aud: client-1, azp: client-1, nonce: '${nonce}', exp: 1735693200, iat: 1735689600}
            scope: openid profile email phone
            expires_in: 3599
      - operation: discovery
        request:
          method: GET
          url: https://am.example.com/am/oauth2/realms/root/realms/sample-realm/.well-known/openid-configuration
          headers: {cookie: '${absent}'}
        reply:
          status: 200
          json: {issuer: https://issuer-1.example.com, jwks_uri: https://am.example.com/am/keys}
      - operation: keys
        request:
          method: GET
          url: https://am.example.com/am/keys
          headers: {cookie: '${absent}'}
        reply:
          status: 200
          json: {keys: '${keys}'}
