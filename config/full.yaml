# yaml-language-server: $schema=stagedoor.schema.json
# Every key. Addresses, names, secrets and lines marked "example" are made up; the rest are the defaults.
# A line that starts with #~ is an alternative to the keys beside it.
# Start from `stagedoor init` and copy only what you change. docs/configuration.md has the details.

publicURL: https://signin.example.org        # where users reach the gateway
secretKeys:                                  # the first seals, all open; docs/operations.md says how to rotate
  - ${env:STAGEDOOR_SECRET}
store: memory://                             # several workers or replicas need redis:// or rediss://
database: sqlite:///stagedoor.db             # or postgresql://USER:PASSWORD@HOST/NAME
allowedOrigins: [https://www.example.org]    # other sites whose pages call the gateway
trustedProxies: [10.0.0.0/8]                 # example: load balancers whose X-Forwarded-For is believed

forgerock:
  baseURL: https://am.example.org/am         # with the context path
  realm: customers                           # a/b if nested, / for the root
  authIndexType: service
  authIndexValue: SignIn                     # the tree
  # These five are worked out from the keys above. Set one only where your AM differs.
  authURL: https://am.example.org/am/json/realms/root/realms/${realm}/authenticate?authIndexType=${authIndexType}&authIndexValue=${authIndexValue}
  authorizeURL: https://am.example.org/am/oauth2/realms/root/realms/${realm}/authorize
  accessTokenURL: https://am.example.org/am/oauth2/realms/root/realms/${realm}/access_token
  amAdminAuthURL: https://am.example.org/am/json/realms/root/realms/${realm}/authenticate
  amAdminUserInfoURL: https://am.example.org/am/json/realms/root/realms/${realm}/users/{{username}}
  amAdminUsername: gateway-reader            # needs only to read users
  amAdminPassword: ${env:AM_ADMIN_PASSWORD}  # or ${file:/run/secrets/am-admin}
  #~ serviceAccount:                         # on Identity Cloud, in place of the admin
  #~   id: ${env:AM_ACCOUNT_ID}
  #~   privateKey: ${file:service-account.jwk}
  #~   scope: "fr:am:*"
  #~   audience: null                        # null: the tenant's token endpoint
  timeoutSeconds: 10                         # for each call
  verdictKey: ${env:AM_VERDICT_KEY}          # lets the tree tell the gateway's verdicts from forged ones
  passwordlessTree: Passwordless             # example: signs in on a signed verdict alone
  lockoutMessages: [User Locked Out, account has been locked, account is locked]
  attributes:                                # the directory's names for what the gateway reads
    userName: uid                            # as the directory spells it
    mail: [mail]
    phone: [telephoneNumber, phone]
    status: inetUserStatus
    lockedTime: pwdAccountLockedTime
    lastLogin: lastLoginTime
    hasKBA: kbaUser
  oauth:                                     # as in the client's profile in AM
    clientId: stagedoor
    clientSecret: ${env:AM_CLIENT_SECRET}
    redirectURI: https://signin.example.org/callback
    clientAuth: basic                        # or post, private_key_jwt or tls
    #~ privateKey: ${file:client.pem}        # these four are for private_key_jwt
    #~ keyId: gateway-1
    #~ keyAlgorithm: RS256
    #~ audience: null
    authorizeMethod: post                    # get, for OpenAM 16.1.1 and 16.1.2
    scope: openid profile email phone
    issuer: null                             # null: take it from discovery

tree:                                        # what your tree calls its steps and choices
  metadataPrompt: authMetadata
  devicePrintId: devicePrint
  otpDeliveryPrompt: otpDelivery
  questionPrompt: userAnswer
  nppiVerdictPrompt: nppiDecision
  externalVerdictPrompt: externalDecision
  aggregatorVerdictPrompt: aggregatorDecision
  otpLabel: OTP
  kbaLabel: KBA
  nppiLabel: NPPI
  aggregatorLabel: Aggregator
  externalLabel: External
  backLabel: Back
  yesLabel: "YES"
  noLabel: "NO"
  allowForms: true                           # example: shows any other step as a form
  proof: inferred                            # session counts only the factors that the journey marks
  steps:                                     # example: what a step is, where its shape cannot tell
    - {prompt: Security code, is: passcode}
    - {callback: PollingWaitCallback, stage: Push, is: push}
    - {id: riskSignals, is: relay}
  useUserLanguage: false                     # true asks AM for its text in the user's language
  forwardCaller: true                        # gives AM the user's address and User-Agent

journeys:                                    # example: further trees, which give no tokens
  resetPassword: ResetPassword
  register: Registration

policy:
  softlockExpirationSeconds: 600             # copy it from the directory's password policy
  discloseLocks: true                        # false hides a lock from those who lack the password
  useKBA: true                               # security questions
  useNPPI: true                              # personal details, checked against `people`
  rememberDevice: ask                        # or never
  contactIds: keyed                          # md5 is the original flow's, and gives phone numbers away
  phoneRegion: US                            # for numbers stored without a country code
  roles:
    claim: roles                             # in the ID token, or else in userinfo
    default: [Consumer]                      # when that claim is missing
  allowPasswordOnly: false                   # true trusts a tree that skips the second factor
  warnOfPasswordExpiry: false                # true shows AM's warning as a form
  aii: "1"                                   # the interaction id; `generate` makes one each time
  signInSeconds: 300                         # no longer than AM lets a journey run
  otp:                                       # counts are for one sign-in, here and below
    maxSends: 3
    maxAttempts: 3
    ttlSeconds: 180
    channels: [email]                        # also sms and voice
  kba:
    maxAttempts: 3
  nppi:
    maxAttempts: 3
  approval:                                  # on a phone, through `authenticators`
    timeoutSeconds: 120
    maxSends: 3
    listTimeoutSeconds: 2                    # a slower vendor's devices are not offered

limits:                                      # counted across sign-ins and replicas
  failedFactorsPerAccount: 10/hour
  sendsPerAccount: 10/hour
  failedPasswordsPerAccount: 100/hour
  failedSignInsPerAddress: 60/minute
  startsPerAddress: null                     # null: the same as the line above

people:                                      # the services that know each person's details
  baseURL: https://people.example.org
  headers:
    X-Api-Key: ${env:PEOPLE_API_KEY}
  timeoutSeconds: 5

recaptcha:                                   # leave the section out to ask for no token
  secret: ${env:RECAPTCHA_SECRET}
  #~ assessment:                             # CreateAssessment, in place of the secret
  #~   project: sample-project
  #~   apiKey: ${env:RECAPTCHA_API_KEY}
  #~   baseURL: https://recaptchaenterprise.googleapis.com
  siteKey: sample-site-key                   # for the /login page
  verifyURL: https://www.google.com/recaptcha/api/siteverify
  minScore: 0.5
  action: login
  hostnames: [www.example.org]
  onOutage: deny                             # allow keeps sign-ins open, unchecked
  timeoutSeconds: 5

superTokens:                                 # known callers that skip reCAPTCHA
  - name: sample-budgeting-service
    purpose: aggregator                      # also replaces the second factor; `mobile` does not
    sha256: ${env:AGGREGATOR_TOKEN_SHA256}   # printf %s TOKEN | sha256sum
    networks: [198.51.100.0/24]              # an aggregator must have these

clients:                                     # the values of X-Client-Id; leave it out to accept any
  - id: sample-site
    channel: web                             # overrides the request's
    description: The public site
    tokens: cookie
  - id: sample-app
    channel: mobile
    tokens: body                             # for apps without a cookie jar

destinations:                                # where destinationInfo leads; give url or map
  url: null
  map:
    home: https://www.example.org/
    statements: https://www.example.org/statements
  cacheSeconds: 300                          # these two are for url
  timeoutSeconds: 2

cookies:
  sameSite: lax                              # strict, or none for a front-end on another site
  secure: true
  domain: null                               # example.org would share them with its subdomains
  prefix: ""                                 # such as __Host-
  refreshMaxAge: 604800                      # as long as AM's refresh tokens live

session:
  cacheSeconds: 30                           # between asking AM whether a token is still live
  renewalGraceSeconds: 60                    # before a replaced refresh token can count as a replay
  outageGraceSeconds: 0                      # how long unexpired tokens pass while AM cannot be asked
  lifetimeSeconds: null                      # null: 30 days, however often it is refreshed
  signInURL: null                            # your own sign-in page; null is /login

sso:                                         # leave the section out to keep AM's SSO cookie from browsers
  cookieDomain: example.org                  # covers publicURL and amURL
  amURL: https://am.example.org/am           # AM as browsers reach it; the default is forgerock.baseURL
  sameSite: lax                              # or none
  secure: true

page:                                        # the sign-in page at /login
  enabled: true
  name: Sample Bank
  logo: https://www.example.org/logo.svg     # or a file
  color: "#1d4ed8"                           # in quotes; adjusted where it could not be read
  theme: auto                                # or light, dark
  stylesheet: https://www.example.org/brand.css  # or a file, whose fonts and images are served with it
  links:                                     # at the foot of every page
    - {label: Privacy, url: "https://www.example.org/privacy", labels: {es: Privacidad}}
  forgotPasswordURL: https://www.example.org/forgot  # in place of the journey resetPassword
  helpURL: https://www.example.org/help      # "Trouble signing in?"
  clientId: sample-site                      # the X-Client-Id that the page sends
  beginWith: credentials                     # or start, for the tree's own first step
  language: en                               # for a browser that asks for none of ours
  languages: [en, es]                        # example: leave it out to offer all
  words:                                     # example: /login/words.json lists the keys
    en: {signIn: Log in}
  #~ relay:                                  # your script for a vendor's callbacks
  #~   script: relay.js
  #~   origins: [https://risk.example.com]

failures:                                    # example: reword a failure for an existing front-end
  iop:
    code: bad-passcode
    description: That code is not right
    httpStatus: 200

authenticators: {}                           # a section for each vendor; see docs/configuration.md

server:
  requestTimeoutSeconds: 30                  # for a whole request
  readTimeoutSeconds: 10                     # against slow clients
  maxConcurrentRequests: 4096                # for each worker; more get 503
  maxHeaderBytes: 65536
  keepAliveSeconds: 650                      # longer than the load balancer's
  drainSeconds: 0                            # keep serving this long after SIGTERM
  workerTimeoutSeconds: 15                   # a worker that is stuck for this long is replaced

outbound:                                    # calls to AM and the other services
  tls:
    caFile: null                             # a private authority, as PEM
    certFile: null                           # these two are for mutual TLS
    keyFile: null
  proxy: null                                # http://HOST:PORT
  noProxy: []
  maxReplyBytes: 1048576
  maxConnections: 1024                       # to each service
  keepAliveSeconds: 4                        # shorter than AM's
  retries: 1                                 # only of calls that are safe to repeat
  retryWaitSeconds: 0.05
  breaker:                                   # pauses calls to a service that keeps failing
    minFaults: 20
    faultShare: 0.5
    windowSeconds: 10
    openSeconds: 2

logging:
  level: info                                # debug, warning or error
  format: auto                               # json, or console on a terminal

metrics:
  port: 9464                                 # example: without a port, none are served
  host: 127.0.0.1

tracing:                                     # needs the otel extra; leave it out for no traces
  endpoint: http://localhost:4318
  headers: {}
  serviceName: stagedoor
  sampleRatio: 1
