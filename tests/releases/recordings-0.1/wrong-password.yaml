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
    oauth: {clientId: client-1, clientSecret: client-secret, redirectURI: https://am.example.com/am/callback, clientAuth: basic, scope: openid profile email phone}
  outbound: {retries: 0}
  people: {baseURL: https://people.example.com}
  destinations: {url: https://www.example.com/destinations.json}
  superTokens:
    - name: caller-1
      purpose: aggregator
      sha256: ddb4bbcf7edd425b5132dd383a07688731b049cfb9ca156f6ba661d8d3ac0ece
      networks: [127.0.0.0/8]
    - name: caller-2
      purpose: mobile
      sha256: 544573c1a76d1ebac43b0acc3d7ada0f182cd2ce097e95240ed1dd59fa76a06d
      networks: [127.0.0.0/8]
steps:
  - send: {userId: user-1, password: password-1}
    httpStatus: 401
    expect:
      status: fail
      stage: credentials
      failureReasons:
        - {code: icr, description: Invalid Credentials}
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
          headers: {cookie: '${absent}', content-type: application/json, accept-api-version: 'resource=2.0, protocol=1.0', accept-language: en}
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
      - operation: authenticate
        request:
          method: POST
          url: https://am.example.com/am/json/realms/root/realms/sample-realm/authenticate?authIndexType=service&authIndexValue=sample-tree
          headers: {cookie: amlbcookie=value-2, content-type: application/json, accept-api-version: 'resource=2.0, protocol=1.0', accept-language: en}
          json:
            authId: auth-id-1
            callbacks:
              - type: NameCallback
                output:
                  - {name: prompt, value: User Name}
                input:
                  - {name: IDToken1, value: user-1}
        reply:
          status: 200
          cookies: [amlbcookie=value-2]
          json:
            authId: auth-id-2
            callbacks:
              - type: TextInputCallback
                output:
                  - {name: prompt, value: authMetadata}
                  - {name: defaultText, value: '{}'}
                input:
                  - {name: IDToken1, value: ''}
      - operation: authenticate
        request:
          method: POST
          url: https://am.example.com/am/json/realms/root/realms/sample-realm/authenticate?authIndexType=service&authIndexValue=sample-tree
          headers: {cookie: amlbcookie=value-2, content-type: application/json, accept-api-version: 'resource=2.0, protocol=1.0', accept-language: en}
          json:
            authId: auth-id-2
            callbacks:
              - type: TextInputCallback
                output:
                  - {name: prompt, value: authMetadata}
                  - {name: defaultText, value: '{}'}
                input:
                  - {name: IDToken1, value: '{"aii":"1","channel":"web"}'}
        reply:
          status: 200
          cookies: [amlbcookie=value-2]
          json:
            authId: auth-id-3
            callbacks:
              - type: PasswordCallback
                output:
                  - {name: prompt, value: Password}
                input:
                  - {name: IDToken1, value: ''}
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
            lastLoginTime: [20241201120000Z]
      - operation: authenticate
        request:
          method: POST
          url: https://am.example.com/am/json/realms/root/realms/sample-realm/authenticate?authIndexType=service&authIndexValue=sample-tree
          headers: {cookie: amlbcookie=value-2, content-type: application/json, accept-api-version: 'resource=2.0, protocol=1.0', accept-language: en}
          json:
            authId: auth-id-3
            callbacks:
              - type: PasswordCallback
                output:
                  - {name: prompt, value: Password}
                input:
                  - {name: IDToken1, value: password-1}
        reply:
          status: 200
          cookies: [amlbcookie=value-2]
          json:
            authId: auth-id-4
            callbacks:
              - type: NameCallback
                output:
                  - {name: prompt, value: User Name}
                input:
                  - {name: IDToken1, value: ''}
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
            lastLoginTime: [20241201120000Z]
