/** The Temporal CLI that Outlast is tested with. Its binary holds the server and the UI. */
export const CLI_VERSION = '1.9.1';

export const RELEASE_URL = 'https://github.com/temporalio/cli/releases/download';

/** SHA-256 of the binary, by `platform-arch`. The download from every source must match. */
export const HASHES: Record<string, string> = {
  'linux-x64': '712217694cac9f786a72d4b6c876cd15f3dcf1bf31434d9fed6af25242a327a0',
  'linux-arm64': '667e9403cb2faaf439ecaa7eb7190e0d08521de6c9118da7fd26ad594281271d',
  'darwin-x64': 'd5776986d343fb789f49e4e7b6d3faca931c0877b71c6d4a7ac39dba467155cc',
  'darwin-arm64': '33c298d41f6eefebf01a28a3511f444480e939e21d3518cb0c12a4abad467c4b',
};
