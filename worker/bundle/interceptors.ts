// The bundler puts code in place of this file that runs first for each run, and returns the run's workflow interceptors.
export {};
