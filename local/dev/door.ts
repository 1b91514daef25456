import { createServer } from 'node:http';
import type { Socket } from 'node:net';

type Destination = (socket: Socket) => void;

/** Where `dev`'s connections go. Its port stays open while the processes behind it come and go. */
export interface Door {
  accept: Destination;
  /** With no destination, connections wait for the next one. */
  leadTo(destination: Destination | undefined): void;
}

export function createDoor(): Door {
  const waiting: Socket[] = [];
  let current: Destination | undefined;
  return {
    accept(socket) {
      socket.on('error', () => socket.destroy());
      if (current) current(socket);
      else waiting.push(socket);
    },
    leadTo(destination) {
      current = destination;
      if (destination) waiting.splice(0).forEach(destination);
    },
  };
}

/** Stands in while no version of the app has loaded. It has no key or `Host` check, so it tells nothing of the app. */
export function refuse(): Destination {
  const message = 'The app cannot be loaded.';
  const error = { code: 'unavailable', message };
  const fix = 'Correct the mistake that `outlast dev` has printed, and save the file.';
  const body = JSON.stringify({
    type: 'urn:outlast:error:unavailable',
    title: 'Unavailable',
    detail: message,
    error,
    fix,
  });
  const server = createServer((_request, response) => {
    response.writeHead(503, {
      'Content-Type': 'application/problem+json; charset=utf-8',
      'Cache-Control': 'no-store',
      'X-Content-Type-Options': 'nosniff',
      'Retry-After': '1',
      Connection: 'close',
    });
    response.end(body);
  });
  return (socket) => {
    server.emit('connection', socket);
    socket.resume();
  };
}
