// Starts Swagger UI. The examples' stand-in for an authId is replaced with the latest real one,
// so that a whole sign-in can be tried without copying it from reply to request.
const STAND_IN = '"the-latest-authId"';
let authId;

fetch("openapi.json").then((response) => response.json()).then((spec) =>
  SwaggerUIBundle({
    dom_id: "#viewer",
    // The page may be open under another name than publicURL, and may call only its own origin.
    spec: { ...spec, servers: [{ url: new URL(".", location.href).href.replace(/\/$/, "") }] },
    deepLinking: true,
    tryItOutEnabled: true,
    defaultModelsExpandDepth: 0,
    validatorUrl: null,
    requestInterceptor(request) {
      if (authId && typeof request.body === "string") {
        request.body = request.body.replace(STAND_IN, () => JSON.stringify(authId));
      }
      return request;
    },
    responseInterceptor(response) {
      authId = response.body?.authId ?? authId;
      return response;
    },
  }),
);
