# This vendor's part of /openapi.json. Only the routes that the configuration turns on are shown.
tag:
  name: NDI
  description: Singapore's National Digital Identity. The ASP is its authentication service provider.
components:
  securitySchemes:
    ndiCaller: {type: http, scheme: basic, description: The id and secret of a caller of `/token`.}
  schemas:
    NdiError:
      type: object
      properties: {error: {type: string}, err_msg: {type: string}}
      required: [error, err_msg]
shared:
  - &error
    description: The request is refused, and `err_msg` says why.
    content: {application/json: {schema: {$ref: "#/components/schemas/NdiError"}}}
  - &object {application/json: {schema: {type: object}}}
  - &signIn
    x-failures: {adn: [], aex: [401], exp: [], icr: [], slk: [], hlk: [], tmr: [], irq: [403, 405]}
    responses:
      "200":
        description: The user is signed in, and the reply sets the token cookies.
        content: {application/json: {schema: {$ref: "#/components/schemas/FinalReply"}}}
paths:
  /authenticators/ndi/login:
    get:
      operationId: ndiLogin
      summary: Send the browser to the ASP to sign in
      x-failures: {irq: [403]}
      responses: {"302": {description: To the ASP. A cookie ties its answer to this browser.}}
    post:
      <<: *signIn
      operationId: ndiDirectLogin
      summary: Sign in by NDI id, with no browser
      description: It needs `login.allowDirect`, and answers once the user has done so on the phone.
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, properties: {ndiId: {type: string}}, required: [ndiId]}}}
  /authenticators/ndi/callback:
    get:
      operationId: ndiReturn
      summary: Take the browser back from the ASP
      parameters:
        - {name: id_token, in: query, schema: {type: string}}
        - {name: error, in: query, schema: {type: string}}
      x-failures: {irq: [403]}
      responses:
        "200": {description: A page that posts the ID token from the address's fragment., content: {text/html: {}}}
        "303": {description: "The user is signed in, and is sent on to the destination."}
        default: {description: A page that says why the sign-in failed., content: {text/html: {}}}
    post:
      <<: *signIn
      operationId: ndiFinishLogin
      summary: Finish a sign-in with the ASP's answer
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, properties: {id_token: {type: string}, error: {type: string}}}}}
  /token:
    post:
      operationId: ndiToken
      summary: Exchange the ASP's ID token for an access token
      description: >-
        A caller proves itself by its secret, by a client certificate, or by a token that it got here with the
        grant `client_credentials`.
      security: [{ndiCaller: []}, {}]
      requestBody:
        required: true
        content:
          application/x-www-form-urlencoded: &exchange
            schema:
              type: object
              properties:
                grant_type: {type: string, enum: ["urn:ietf:params:oauth:grant-type:token-exchange", client_credentials]}
                subject_token: {type: string, description: The ID token. Each works once.}
                subject_token_type: {type: string, enum: ["urn:ietf:params:oauth:token-type:id_token"]}
                scope: {type: string}
                client_id: {type: string}
                client_secret: {type: string, format: password}
              required: [grant_type]
          application/json: *exchange
      responses:
        "200": {description: "`access_token`, `token_type` and `expires_in`, with the `scope` of an exchange.", content: *object}
        "400": *error
        "401": *error
        "429": *error
        "500": *error
  /asp/responses:
    post:
      operationId: ndiResponse
      summary: Take the user's answer from NDI's authenticator
      requestBody:
        required: true
        content:
          application/json: &answer
            schema:
              type: object
              properties:
                ff_auth_ref: {type: string, description: The reference that the gateway sent with its request.}
                usr_action: {type: string, enum: [accept, consent, reject]}
                response: {type: string, description: The signed response. A rejection has none.}
              required: [ff_auth_ref, usr_action]
          application/x-www-form-urlencoded: *answer
      responses:
        "200": {description: "The answer is kept, and is verified at the next poll.", content: *object}
        "400": *error
        "403": *error
        "500": *error
  /asp/certs:
    get:
      operationId: ndiKeys
      summary: List the keys that sign the gateway's requests to NDI
      responses: {"200": {description: A JSON Web Key Set., content: *object}}
