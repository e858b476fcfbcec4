import hla.rti1516_2025.RtiFactoryFactory;
import hla.rti1516_2025.encoding.*;

/** Prints, a line each, what another RTI's encoders make of the standard samples in encoding_test.go. */
public class Encodings {
    static EncoderFactory f;

    static void print(DataElement e) throws Exception {
        StringBuilder hex = new StringBuilder("sample ");
        for (byte b : e.toByteArray()) hex.append(String.format("%02x", b));
        System.out.println(hex);
    }

    static HLAfixedRecord record(DataElement... fields) {
        HLAfixedRecord r = f.createHLAfixedRecord();
        for (DataElement field : fields) r.add(field);
        return r;
    }

    static HLAoctet octet(int v) { return f.createHLAoctet((byte) v); }

    static HLAfixedRecord pair(int a, int b) { return record(f.createHLAinteger32BE(a), octet(b)); }

    static DataElement choice(int size) {
        HLAvariantRecord<HLAoctet> v = f.createHLAvariantRecord(octet(0));
        v.setVariant(octet(2), f.createHLAinteger16BE((short) 5));
        v.setVariant(octet(9), f.createHLAfloat64BE(1));
        v.setDiscriminant(octet(size));
        return v;
    }

    public static void main(String[] args) throws Exception {
        f = RtiFactoryFactory.getRtiFactory().getEncoderFactory();
        print(f.createHLAinteger16BE((short) -2));
        print(f.createHLAinteger32LE(258));
        print(f.createHLAinteger64BE(-3));
        print(f.createHLAfloat32LE(1.5f));
        print(f.createHLAfloat64BE(-2));
        print(f.createHLAboolean(true));
        print(f.createHLAASCIIstring("abc"));
        print(f.createHLAunicodeString("\u00e5\u4e2d"));
        print(f.createHLAopaqueData(new byte[] {1, 2}));
        print(record(octet(1), f.createHLAboolean(true), f.createHLAinteger16LE((short) 2), f.createHLAfloat64BE(1)));
        print(record(octet(1), pair(2, 3), f.createHLAunicodeString("a")));
        print(f.createHLAfixedArray(pair(1, 2), pair(3, 4)));
        print(f.createHLAvariableArray(i -> f.createHLAfloat64BE(), f.createHLAfloat64BE(1)));
        print(f.createHLAvariableArray(i -> f.createHLAASCIIstring(), f.createHLAASCIIstring("a"), f.createHLAASCIIstring("bc")));
        print(choice(9));
        print(choice(2));
        System.exit(0);
    }
}
