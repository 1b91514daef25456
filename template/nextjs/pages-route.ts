import { toNodeListener } from 'outlast/http';
import { handler } from './outlast.js';

// The handler reads the body itself, and streams events and files.
export const config = { api: { bodyParser: false, externalResolver: true, responseLimit: false } };

export default toNodeListener(handler);
