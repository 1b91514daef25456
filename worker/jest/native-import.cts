// Node itself loads this file for past-jest.ts, so its `import()` is Node's.
export = (url: string): Promise<unknown> => import(url);
