// The bundler puts the app's workflows in place of this file. It lives here so that Temporal's packages resolve from it.
export {};
