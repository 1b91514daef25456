import { createServer } from 'node:http';
import type { Socket } from 'node:net';
import { keepEventSourceAlive } from '../../http/event-source.js';
import { problem } from '../../http/problems.js';

type Destination = (socket: Socket) => void;

/** Where `dev`'s connections go. Its port stays open while the processes behind it come and go. */
export interface DevGateway {
  accept: Destination;
  /** With no destination, connections wait for the next one. */
  routeTo(destination: Destination | undefined): void;
}

export function createGateway(): DevGateway {
  const waiting: Socket[] = [];
  let current: Destination | undefined;
  return {
    accept(socket) {
      socket.on('error', () => socket.destroy());
      if (current) current(socket);
      else waiting.push(socket);
    },
    routeTo(destination) {
      current = destination;
      if (destination) waiting.splice(0).forEach(destination);
    },
  };
}

/**
 * Responds while no version of the app has loaded. It has no key or `Host` check, so it reveals nothing about the app.
 */
export function refuse(): Destination {
  const error = {
    code: 'unavailable',
    message: 'The app cannot be loaded.',
    fix: 'Correct the mistake that `outlast dev` has printed, and save the file.',
  };
  const server = createServer(async (request, response) => {
    const reply = keepEventSourceAlive(request.headers.accept, problem(503, error));
    response.setHeader('Connection', 'close');
    response.writeHead(reply.status, Object.fromEntries(reply.headers)).end(await reply.text());
  });
  return (socket) => {
    server.emit('connection', socket);
    socket.resume();
  };
}
