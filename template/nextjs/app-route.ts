import { handler } from './outlast.js';

export { handler as GET, handler as POST, handler as OPTIONS };
