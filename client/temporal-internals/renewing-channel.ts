/**
 * A `Connection` keeps its certificates for life. This relies on it passing `channelArgs` to gRPC's client as options, and
 * on its protected field `client`, to give it a channel that moves to a new one when the certificates change.
 */
import { Connection, type ConnectionOptions } from '@temporalio/client';

type Channel = ReturnType<Connection['client']['getChannel']>;

/** Closing a channel lets its calls finish, but fails those that are still waiting for it to connect. */
const CLOSE_OLD_AFTER_MS = 15_000;

/** `currentTls` is asked before each call, and must return the same object until the certificates change. */
export function renewingConnection(options: ConnectionOptions, currentTls: () => ConnectionOptions['tls']): Connection {
  const open = (tls: ConnectionOptions['tls']): Channel => Connection.lazy({ ...options, tls })['client'].getChannel();
  let { tls } = options;
  let channel = open(tls);
  let isClosed = false;

  function renewed(): Channel {
    const next = currentTls();
    if (next === tls || isClosed) return channel;
    const old = channel;
    [channel, tls] = [open(next), next];
    setTimeout(() => old.close(), CLOSE_OLD_AFTER_MS).unref();
    return channel;
  }

  const channelOverride: Channel = {
    createCall: (...args) => renewed().createCall(...args),
    getTarget: () => channel.getTarget(),
    getConnectivityState: (...args) => channel.getConnectivityState(...args),
    watchConnectivityState: (...args) => channel.watchConnectivityState(...args),
    getChannelzRef: () => channel.getChannelzRef(),
    close() {
      isClosed = true;
      channel.close();
    },
  };
  return Connection.lazy({ ...options, channelArgs: { ...options.channelArgs, channelOverride } });
}
