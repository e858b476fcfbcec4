// Reads a log as a viewer does, with every CRC checked, and prints what it holds.
const fs = require("fs");
const { McapIndexedReader, McapStreamReader } = require("@mcap/core");
const { parse } = require("@foxglove/rosmsg");
const { MessageReader } = require("@foxglove/rosmsg-serialization");
const { decompress } = require("fzstd");

/** @param {string} path */
async function main(path) {
  const file = fs.readFileSync(path);
  /** @type {Record<string, (data: Uint8Array, size: bigint) => Uint8Array>} */
  const decompressHandlers = { zstd: (data, size) => decompress(data, new Uint8Array(Number(size))) };

  const stream = new McapStreamReader({ decompressHandlers, validateCrcs: true });
  stream.append(file);
  let streamed = 0;
  for (let record; (record = stream.nextRecord()); ) streamed += record.type === "Message" ? 1 : 0;

  const readable = {
    size: async () => BigInt(file.length),
    read: async (/** @type {bigint} */ at, /** @type {bigint} */ n) => file.subarray(Number(at), Number(at + n)),
  };
  const reader = await McapIndexedReader.Initialize({ readable, decompressHandlers });
  /** @type {Record<string, number>} */
  const topics = {};
  let frames, peak = 0;
  for await (const message of reader.readMessages({ validateCrcs: true })) {
    const channel = reader.channelsById.get(message.channelId);
    const schema = new TextDecoder().decode(reader.schemasById.get(channel.schemaId).data);
    topics[channel.topic] = (topics[channel.topic] ?? 0) + 1;
    if (channel.messageEncoding === "json") {
      JSON.parse(schema);
      JSON.parse(new TextDecoder().decode(message.data));
    } else {
      frames ??= new MessageReader(parse(schema));
      peak = Math.max(peak, frames.readMessage(message.data).to_simhw_stimulus);
    }
  }
  console.log(JSON.stringify({ done: stream.done(), streamed, counted: Number(reader.statistics.messageCount), topics, peak }));
}

main(process.argv[2]).catch((error) => {
  console.error(error);
  process.exit(1);
});
