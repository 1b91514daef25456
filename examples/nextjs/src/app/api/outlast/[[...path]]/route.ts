import { handler } from '@/lib/outlast';

export { handler as GET, handler as POST, handler as OPTIONS };
