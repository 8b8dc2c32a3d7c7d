// Starts Swagger UI on the API reference page.
const root = document.querySelector("#swagger");
SwaggerUIBundle({ url: root.dataset.schema, domNode: root, validatorUrl: null, deepLinking: true });
