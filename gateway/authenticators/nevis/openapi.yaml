# This vendor's part of /openapi.json.
tag:
  name: Nevis
  description: >-
    For the Nevis app and SDK. Each path also works with a slash after it, and those under /uaf and /token
    with /nevisfido before it. Most are relayed to nevisFIDO, whose own manual describes their bodies.
components:
  schemas:
    NevisEnrolment:
      description: A single-use code with which a phone joins the signed-in user's account.
      type: object
      properties:
        deepLink: {type: [string, "null"], description: Opens the app on the same device. Null if nevisFIDO gave only an image.}
        qrCode: {type: string, description: "An image for the phone to scan, as a `data:` URL."}
      required: [deepLink, qrCode]
shared:
  - &message
    application/json: {schema: {type: object}}
    application/fido+uaf;charset=UTF-8: {schema: {type: object}}
  - &answers
    "200": {description: nevisFIDO's answer., content: *message}
    default: {description: "Another status of nevisFIDO's, with its body."}
  - &open
    requestBody: {required: true, content: *message}
    responses: *answers
  - &user
    security: [{accessCookie: []}, {bearer: []}]
    x-failures: {exp: [], tmr: [], irq: [403, 404]}
  - &target [{name: id, in: path, required: true, description: A dispatch target's id., schema: {type: string}}]
paths:
  /authenticators/nevis/enrolments:
    post:
      <<: *user
      operationId: enrolNevis
      summary: Add a phone with the Nevis app
      description: >-
        It needs a sign-in of the last five minutes by passcode, authenticator app, passkey or approval, and
        by approval if the user has a phone already. Any other is refused with the reason in `problem`.
        Whoever opens the link adds their phone to this account.
      responses:
        "200": {description: A code to scan., content: {application/json: {schema: {$ref: "#/components/schemas/NevisEnrolment"}}}}
  /auth/fidouaf:
    post:
      operationId: nevisSignIn
      summary: Start or finish a sign-in from the app, with no password
      description: "`username` starts it. Once the app has signed, `fidoUafSessionId` finishes it."
      x-failures: {adn: [], exp: [], slk: [], hlk: [], icr: [], tmr: [], irq: [403]}
      requestBody:
        required: true
        content:
          application/json:
            schema: {type: object, properties: {username: {type: string}, fidoUafSessionId: {type: string}}}
            example: {username: sample}
      responses:
        "200":
          description: nevisFIDO's authentication request, or a `status` of `pending` or `completed`. The last sets the token cookies.
          content: *message
  /auth/fidouaf/authenticationresponse:
    post: {<<: *open, operationId: nevisSignInResponse, summary: Send the signed response of a sign-in from the app}
  /uaf/1.1/facets:
    get: {operationId: nevisFacets, summary: List the apps that may use the keys, responses: *answers}
  /uaf/1.1/authentication:
    post: {<<: *open, operationId: nevisAuthentication, summary: Send a signed authentication response}
  /uaf/1.1/registration:
    post: {<<: *open, operationId: nevisRegistration, summary: Send a registration response}
  /uaf/1.1/request/registration:
    post: {<<: [*open, *user], operationId: nevisRequestRegistration, summary: Ask to register a key for the signed-in user}
  /uaf/1.1/request/deregistration:
    post: {<<: [*open, *user], operationId: nevisRequestDeregistration, summary: Ask to remove the signed-in user's keys}
  /token/redeem/authentication:
    post: {<<: *open, operationId: nevisRedeemAuthentication, summary: Redeem the token of a request for approval}
  /token/redeem/registration:
    post: {<<: *open, operationId: nevisRedeemRegistration, summary: Redeem the token of a registration}
  /token/redeem/deregistration:
    post: {<<: *open, operationId: nevisRedeemDeregistration, summary: Redeem the token of a removal}
  /token/dispatch/registration:
    post: {<<: [*open, *user], operationId: nevisDispatchRegistration, summary: Send a registration to another device}
  /token/dispatch/deregistration:
    post: {<<: [*open, *user], operationId: nevisDispatchDeregistration, summary: Send a removal to another device}
  /token/dispatch/targets:
    post: {<<: [*open, *user], operationId: nevisAddTarget, summary: Add a phone that takes push messages}
  /token/dispatch/targets/{id}:
    patch:
      operationId: nevisUpdateTarget
      summary: Change a dispatch target, with a message that the phone has signed
      parameters: *target
      x-failures: {irq: [404]}
      requestBody: {required: true, content: {application/jose;charset=UTF-8: {schema: {type: string}}}}
      responses: *answers
    delete:
      <<: *user
      operationId: nevisDeleteTarget
      summary: Remove one of the signed-in user's dispatch targets
      parameters: *target
      responses: {"204": {description: It is removed.}}
