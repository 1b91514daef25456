/** The SDK does not export its conversion of protobuf timestamps from its main entry point. */
export { msToTs, optionalTsToMs } from '@temporalio/common/time';
