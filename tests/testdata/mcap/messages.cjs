// Prints each JSON message of some logs as a line of [topic, schema, message].
const fs = require('fs');
const {McapStreamReader} = require('@mcap/core');
const {decompress} = require('fzstd');

for (const path of process.argv.slice(2)) {
  const reader = new McapStreamReader({decompressHandlers: {zstd: (data, size) => decompress(data, new Uint8Array(Number(size)))}});
  reader.append(fs.readFileSync(path));
  const schemas = {}, channels = {}, text = bytes => Buffer.from(bytes).toString();
  for (let record; (record = reader.nextRecord());) {
    if (record.type === 'Schema') schemas[record.id] = record;
    if (record.type === 'Channel') channels[record.id] = record;
    const channel = record.type === 'Message' && channels[record.channelId];
    if (channel?.messageEncoding === 'json') console.log(JSON.stringify([channel.topic, text(schemas[channel.schemaId].data), JSON.parse(text(record.data))]));
  }
}
