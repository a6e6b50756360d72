# This vendor's part of /openapi.json. The routes under /internal are not public, and are left out.
tag:
  name: Salt Edge
  description: >-
    For the Salt Edge Authenticator app. Its API wraps bodies in `data`, and fails with `error_class` and
    `error_message`.
components:
  securitySchemes:
    saltEdgeConnection: {type: apiKey, in: header, name: Access-Token, description: The token of a phone's connection.}
  schemas:
    SaltEdgeEnrolment:
      description: A single-use code with which a phone joins the signed-in user's account.
      type: object
      properties:
        deepLink: {type: string, description: Opens the app on the same device.}
        qrCode: {type: string, description: "An image for the phone to scan, as a `data:` URL."}
        expiresIn: {type: integer, description: Seconds for which the code is good.}
      required: [deepLink, qrCode, expiresIn]
    SaltEdgeData:
      type: object
      properties: {data: {type: [object, array]}}
      required: [data]
    SaltEdgeError:
      type: object
      properties: {error_class: {type: string}, error_message: {type: string}}
      required: [error_class, error_message]
shared:
  - &data {application/json: {schema: {$ref: "#/components/schemas/SaltEdgeData"}}}
  - &error
    description: The request is refused, and `error_class` says why.
    content: {application/json: {schema: {$ref: "#/components/schemas/SaltEdgeError"}}}
  - &errors {"400": *error, "401": *error, "404": *error, "429": *error, "503": *error}
  - &signature
    {name: Signature, in: header, required: true, schema: {type: string}, description: "The phone's signature of `method|URL|Expires-at|body`."}
  - &expiry
    {name: Expires-at, in: header, required: true, schema: {type: integer}, description: "When the signature lapses, in UNIX seconds, within the next hour."}
  - &signed {security: [{saltEdgeConnection: []}], parameters: [*signature, *expiry]}
  - &signedWithId
    <<: *signed
    parameters: [{name: id, in: path, required: true, schema: {type: string}}, *signature, *expiry]
  - &connectPage
    parameters: [{name: token, in: path, required: true, schema: {type: string}, description: From `connect_url`.}]
    responses:
      "200": {description: "A page that signs the user in, or asks whether to connect the phone.", content: {text/html: {}}}
      "303": {description: "Back to the app's `return_url`, with `id` and `access_token`, or with `error_class`."}
      default: {description: A page that says why the phone cannot be connected., content: {text/html: {}}}
paths:
  /authenticators/saltedge/enrolments:
    post:
      operationId: enrolSaltEdge
      summary: Add a phone with the Salt Edge Authenticator app
      description: >-
        It needs a sign-in of the last five minutes by passcode, authenticator app, passkey or approval, and
        by approval if the user has a phone already. Any other is refused with the reason in `problem`.
        Whoever opens the link adds their phone to this account.
      security: [{accessCookie: []}, {bearer: []}]
      x-failures: {exp: [], tmr: [], irq: [403]}
      responses:
        "200": {description: A code to scan., content: {application/json: {schema: {$ref: "#/components/schemas/SaltEdgeEnrolment"}}}}
  /authenticators/saltedge/connect/{token}:
    get: {<<: *connectPage, operationId: saltEdgeConnectPage, summary: Show the page on which a user connects a phone}
    post: {<<: *connectPage, operationId: saltEdgeConnectChoice, summary: Take that page's form}
  /api/authenticator/v1/configuration:
    get:
      operationId: saltEdgeConfiguration
      summary: Describe this provider to the app
      responses:
        "200": {description: "`connect_url`, `code`, `name`, `support_email`, `version` and any `logo_url`.", content: *data}
  /api/authenticator/v1/connections:
    post:
      operationId: saltEdgeConnect
      summary: Connect a phone
      requestBody:
        required: true
        description: "`public_key`, `return_url` and `platform`, with any `push_token` and `connect_query`."
        content: *data
      responses:
        <<: *errors
        "200": {description: "`id` and `connect_url`. A live `connect_query` also gets the `access_token`.", content: *data}
    delete:
      <<: *signed
      operationId: saltEdgeRevoke
      summary: Remove this phone's connection
      responses: {<<: *errors, "200": {description: It is revoked., content: *data}}
  /api/authenticator/v1/authorizations:
    get:
      <<: *signed
      operationId: saltEdgeAuthorizations
      summary: List the requests that wait for the user's answer
      responses: {<<: *errors, "200": {description: "Each request, encrypted for this phone.", content: *data}}
  /api/authenticator/v1/authorizations/{id}:
    get:
      <<: *signedWithId
      operationId: saltEdgeAuthorization
      summary: Read one waiting request
      responses: {<<: *errors, "200": {description: "The request, encrypted for this phone.", content: *data}}
    put:
      <<: *signedWithId
      operationId: saltEdgeAnswer
      summary: Confirm or deny a request
      requestBody: {required: true, description: "`confirm`, and the request's `authorization_code`.", content: *data}
      responses: {<<: *errors, "200": {description: The answer is in the signed log., content: *data}}
