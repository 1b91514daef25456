// Stands in for `server-only`, and for a module that has only types.
export = {};
