// The bundler puts code in place of this file that runs once, before the sandbox freezes its globals.
export {};
