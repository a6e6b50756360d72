# Envoy in front of an application that only signed-in users may reach: envoy -c envoy.yaml
# The gateway's configuration needs this proxy in trustedProxies, and the site's address as publicURL.
# docs/forward-auth.md explains each part.

static_resources:
  listeners:
    # The token cookies are Secure: add a transport_socket with your certificate to the filter chain.
    - address: {socket_address: {address: 127.0.0.1, port_value: 8000}}
      filter_chains:
        - filters:
            - name: envoy.filters.network.http_connection_manager
              typed_config:
                "@type": type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
                stat_prefix: site
                use_remote_address: true
                upgrade_configs: [{upgrade_type: websocket}]
                # Room for tokens that are split over several cookies.
                max_request_headers_kb: 96
                # Routes match the path undecoded, so each page must have one spelling. If your application
                # needs %2F, use KEEP_UNCHANGED and write (/|%2f)+ for each slash in the routes with demands.
                normalize_path: true
                merge_slashes: true
                path_with_escaped_slashes_action: REJECT_REQUEST

                # The gateway and the application believe these, so no caller may supply them.
                early_header_mutation_extensions:
                  - name: callers_claims
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.http.early_header_mutation.header_mutation.v3.HeaderMutation
                      mutations:
                        - remove: x-auth-user
                        - remove: x-auth-roles
                        - remove: x-client-cert
                        - remove: forwarded
                        - remove: x-forwarded-for
                        - remove: x-request-id
                        - append:
                            header: {key: x-forwarded-host, value: "%REQ(:AUTHORITY)%"}
                            append_action: OVERWRITE_IF_EXISTS_OR_ADD
                        # Many frameworks read X_Auth_User, and some X.Auth.User, as X-Auth-User.
                        - remove_on_match: {key_matcher: {safe_regex: {regex: ".*[_.].*"}}}
                        # Some serve the path in these, in place of the one that was checked.
                        - remove: x-original-url
                        - remove: x-rewrite-url

                # Envoy drops the gateway's page on an outage, and would show an empty one.
                local_reply_config:
                  mappers:
                    - filter: {status_code_filter: {comparison: {op: EQ, value: {default_value: 503, runtime_key: none}}}}
                      body: {inline_string: "This service is unavailable. Please try again later."}

                route_config:
                  virtual_hosts:
                    - name: site
                      domains: ["*"]
                      # The first route that matches counts. One that names no filter needs a sign-in.
                      routes:
                        # Some servers read /api;x/admin and /x/..;/admin as /api/admin and /admin.
                        - match: {safe_regex: {regex: '(?i).*((;|%3b).*/|/(\.|%2e){2}(;|%3b)|%00).*'}}
                          direct_response: {status: 400}
                          typed_per_filter_config: &unchecked
                            signed_in: &disabled {"@type": type.googleapis.com/envoy.config.route.v3.FilterConfig, disabled: true}
                            no_store: *disabled

                        - match: {safe_regex: {regex: '/(authenticate|refresh|logout|logout/backchannel|session)'}}
                          route: &gateway {cluster: stagedoor, timeout: 45s}
                          typed_per_filter_config: *unchecked
                        - match: {safe_regex: {regex: '/(login|login/.*|stagedoor\.(js|d\.ts))'}}
                          route: *gateway
                          typed_per_filter_config: *unchecked

                        # Phones and vendors call these with no session. Delete those of the vendors that you do not use.
                        # Salt Edge. Your own systems call its internal routes on the gateway itself.
                        - match: {prefix: /authenticators/saltedge/internal}
                          direct_response: {status: 404}
                          typed_per_filter_config: *unchecked
                        - match: {safe_regex: {regex: '/(api/authenticator/v1|authenticators/saltedge)/.*'}}
                          route: *gateway
                          typed_per_filter_config: *unchecked
                        # Nevis
                        - match: {safe_regex: {regex: '/(auth/fidouaf(/.*)?|authenticators/nevis/.*)'}}
                          route: *gateway
                          typed_per_filter_config: *unchecked
                        - match: {safe_regex: {regex: '/(nevisfido/)?(uaf/1\.1|token/(redeem|dispatch))/.*'}}
                          route: *gateway
                          typed_per_filter_config: *unchecked
                        # Singapore NDI
                        - match: {safe_regex: {regex: '/(token|asp/(responses|certs)|authenticators/ndi/.*)'}}
                          route: *gateway
                          typed_per_filter_config: *unchecked

                        # Paths that anyone may read. The application gets no X-Auth- headers with them.
                        # A request that passes unchecked has no upgrade, body or method override.
                        - match:
                            safe_regex: {regex: '/(manifest\.json|(manifest|site)\.webmanifest)'}
                            headers: &bare_read
                              - {name: ":method", string_match: {safe_regex: {regex: GET|HEAD}}}
                              - &no_upgrade {name: upgrade, present_match: false}
                              - &no_override_1 {name: x-http-method-override, present_match: false}
                              - &no_override_2 {name: x-http-method, present_match: false}
                              - &no_override_3 {name: x-method-override, present_match: false}
                              - &no_override_4
                                name: ":path"
                                string_match: {safe_regex: {regex: '(?i).*[?&;]([_.]|%5f|%2e)(method|\w*%).*'}}
                                invert_match: true
                          # No limit on a whole reply, which would end server-sent events.
                          route: &application {cluster: application, timeout: 0s}
                          typed_per_filter_config: &unchecked_if_empty
                            signed_in: *disabled
                            no_store: *disabled
                            no_body: &enabled {"@type": type.googleapis.com/envoy.config.route.v3.FilterConfig, config: {}}
                        - match:
                            safe_regex: {regex: '/\.well-known/(assetlinks\.json|apple-app-site-association)'}
                            headers: *bare_read
                          route: *application
                          typed_per_filter_config: *unchecked_if_empty

                        # A browser sends no cookies with a CORS preflight, so the application answers it with nobody signed in.
                        - match:
                            prefix: /
                            headers:
                              - {name: ":method", string_match: {exact: OPTIONS}}
                              - {name: origin, present_match: true}
                              - {name: access-control-request-method, present_match: true}
                              - *no_upgrade
                              - *no_override_1
                              - *no_override_2
                              - *no_override_3
                              - *no_override_4
                          route: *application
                          typed_per_filter_config: *unchecked_if_empty

                        # What a path demands beyond a sign-in. Each demand is a filter, below.
                        # - match: {prefix: /admin, case_sensitive: false}
                        #   route: *application
                        #   typed_per_filter_config: {signed_in: *disabled, admin: *enabled}
                        # - match: {prefix: /payments, case_sensitive: false}
                        #   route: *application
                        #   typed_per_filter_config: {signed_in: *disabled, payments: *enabled}
                        - match: {prefix: /}
                          route: *application

                http_filters:
                  - name: signed_in
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthz
                      status_on_error: {code: ServiceUnavailable}
                      allowed_headers: &users_headers
                        patterns:
                          - safe_regex: {regex: 'cookie|origin|referer|accept|accept-language|user-agent'}
                          - safe_regex: {regex: 'sec-fetch-.*|sec-websocket-version|x-requested-with'}
                          - safe_regex: {regex: 'x-forwarded-(for|host|proto)|x-request-id|x-client-id'}
                      http_service:
                        path_override: /session/forward
                        # Longer than server.requestTimeoutSeconds, or a slow renewal's cookies are lost.
                        server_uri: &server {uri: "http://stagedoor", cluster: stagedoor, timeout: 35s}
                        authorization_request: &request
                          headers_to_add:
                            - {key: x-forwarded-uri, value: "%REQ(:PATH)%"}
                            - {key: x-forwarded-method, value: "%REQ(:METHOD)%"}
                            # Any word says that the length is unknown.
                            - {key: x-forwarded-content-length, value: "%REQ(CONTENT-LENGTH?:METHOD)%"}
                        authorization_response: &response
                          allowed_upstream_headers: {patterns: [{exact: x-auth-user}, {exact: x-auth-roles}]}
                  - name: admin
                    disabled: true
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthz
                      status_on_error: {code: ServiceUnavailable}
                      allowed_headers: *users_headers
                      http_service:
                        path_override: /session/forward?role=Admin
                        server_uri: *server
                        authorization_request: *request
                        authorization_response: *response
                  - name: payments
                    disabled: true
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthz
                      status_on_error: {code: ServiceUnavailable}
                      allowed_headers: *users_headers
                      http_service:
                        path_override: /session/forward?factor=otp&factor=app&factor=passkey&factor=approval&maxAge=300
                        server_uri: *server
                        authorization_request: *request
                        authorization_response: *response

                  # A body needs no header to announce it.
                  - name: no_body
                    disabled: true
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.lua.v3.Lua
                      default_source_code:
                        inline_string: |
                          function envoy_on_request(request)
                            local body = request:body()
                            if body and body:length() > 0 then request:respond({[":status"] = "400"}, "") end
                          end
                  # Without no-store, the Back button shows a guarded page to whoever comes after a sign-out.
                  - name: no_store
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.lua.v3.Lua
                      default_source_code:
                        inline_string: |
                          function envoy_on_response(response)
                            local given = (response:headers():get("cache-control") or ""):lower()
                            for _, wish in ipairs({"no%-store", "public", "immutable", "max%-?age=0*[1-9]"}) do
                              if given:find(wish) then return end
                            end
                            response:headers():add("cache-control", "no-store")
                          end
                  - name: envoy.filters.http.router
                    typed_config: {"@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router}

  clusters:
    - name: stagedoor
      load_assignment:
        cluster_name: stagedoor
        endpoints: [{lb_endpoints: [{endpoint: {address: {socket_address: {address: 127.0.0.1, port_value: 8080}}}}]}]
      typed_extension_protocol_options:
        envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
          "@type": type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
          # Below server.keepAliveSeconds, so that the gateway never closes a connection as it is being reused.
          common_http_protocol_options: {idle_timeout: 600s}
          explicit_http_config: {http_protocol_options: {}}
    - name: application
      load_assignment:
        cluster_name: application
        endpoints: [{lb_endpoints: [{endpoint: {address: {socket_address: {address: 127.0.0.1, port_value: 3000}}}}]}]
