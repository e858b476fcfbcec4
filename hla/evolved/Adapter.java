import hla.rti1516e.*;
import hla.rti1516e.exceptions.*;
import hla.rti1516e.time.*;
import java.io.*;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.URL;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.nio.file.*;
import java.security.MessageDigest;
import java.util.*;
import java.util.concurrent.locks.*;

/**
 * Serves an RTI of HLA Evolved over the part of the Federate Protocol that Tidelock's client uses.
 * Each connection is one federate. The arguments are a folder for modules, and the RTI's local
 * settings designator. It reads a password from standard input, writes its port on loopback to the
 * file "port" in the folder, and ends when its input does.
 */
public class Adapter implements Runnable {
    static Path folder;
    static String settings;
    static byte[] password;

    public static void main(String[] args) throws Exception {
        folder = Paths.get(args[0]);
        settings = args[1];
        BufferedReader parent = new BufferedReader(new InputStreamReader(System.in));
        password = parent.readLine().getBytes(StandardCharsets.UTF_16BE);
        RtiFactory factory = RtiFactoryFactory.getRtiFactory();
        ServerSocket listener = new ServerSocket(0, 16, InetAddress.getByAddress(new byte[] {127, 0, 0, 1}));
        new Thread(() -> {
            try {
                while (true) new Thread(new Adapter(factory, listener.accept())).start();
            } catch (IOException e) {
                e.printStackTrace();
            }
        }).start();
        Files.move(Files.write(folder.resolve("new"), Integer.toString(listener.getLocalPort()).getBytes()), folder.resolve("port"));
        while (parent.read() >= 0) {}
        System.exit(0);
    }

    /** A message of Protocol Buffers, being written. */
    static class Out extends ByteArrayOutputStream {
        Out varint(long v) {
            for (; (v & ~127L) != 0; v >>>= 7) write((int) v | 128);
            write((int) v);
            return this;
        }
        Out number(int field, long v) { return varint(field << 3).varint(v); }
        Out bytes(int field, byte[] b) {
            if (b != null) varint(field << 3 | 2).varint(b.length).write(b, 0, b.length);
            return this;
        }
        Out text(int field, String s) { return bytes(field, String.valueOf(s).getBytes(StandardCharsets.UTF_8)); }
        Out put(int field, Out m) { return bytes(field, m.toByteArray()); }
    }

    /** A message of Protocol Buffers, read. */
    static class In {
        final List<Integer> fields = new ArrayList<>();
        final List<Object> values = new ArrayList<>();
        In(byte[] data) {
            for (ByteBuffer b = ByteBuffer.wrap(data); b.hasRemaining(); ) {
                long key = varint(b), v = varint(b);
                fields.add((int) (key >> 3));
                if ((key & 7) == 0) { values.add(v); continue; }
                byte[] value = new byte[(int) Math.min(v, b.remaining())];
                b.get(value);
                values.add(value);
            }
        }
        static long varint(ByteBuffer b) {
            long v = 0;
            for (int shift = 0, c = -1; c < 0; shift += 7) v |= ((c = b.get()) & 127L) << shift;
            return v;
        }
        Object value(int field, Object absent) { return fields.contains(field) ? values.get(fields.indexOf(field)) : absent; }
        byte[] bytes(int field) { return (byte[]) value(field, new byte[0]); }
        long number(int field) { return (Long) value(field, 0L); }
        String text(int field) { return new String(bytes(field), StandardCharsets.UTF_8); }
        In get(int field) { return new In(bytes(field)); }
        List<In> list(int field) {
            List<In> items = new ArrayList<>();
            for (Object item : get(field).values) items.add(new In((byte[]) item));
            return items;
        }
    }

    final RtiFactory factory;
    final Socket socket;
    DataOutputStream out;
    int sent, received = Integer.MIN_VALUE;
    RTIambassador rti;
    LogicalTimeFactory<?, ?> times; // null unless joined
    final ReentrantLock turn = new ReentrantLock(true); // not every RTI takes calls from two threads
    long callbacks;
    Portico portico; // null with any other RTI

    // The client's handles are numbers, which stand for the RTI's own.
    final Map<List<Object>, String> numbers = new HashMap<>();
    final Map<String, Object> handles = new HashMap<>();

    Adapter(RtiFactory factory, Socket socket) {
        this.factory = factory;
        this.socket = socket;
    }

    public void run() {
        try (Socket s = socket) {
            s.setTcpNoDelay(true);
            DataInputStream in = new DataInputStream(new BufferedInputStream(s.getInputStream()));
            out = new DataOutputStream(new BufferedOutputStream(s.getOutputStream()));
            while (true) {
                int size = in.readInt() - 24, sequence = in.readInt();
                in.readLong();
                in.readInt();
                int kind = in.readInt();
                if (size < 0 || size > (rti == null ? 4096 : 16 << 20)) return;
                byte[] payload = new byte[size];
                in.readFully(payload);
                if (kind >= 20) synchronized (this) { received = sequence; }
                if (kind == 1) send(2, 0, new Out());
                if (kind == 3) send(4, sequence, new Out());
                if (kind == 5) send(6, null, new Out());
                if (kind == 20) send(21, sequence, respond(new In(payload)));
            }
        } catch (IOException closed) {
            if (times != null) respond(new In(new Out().put(19, new Out()).toByteArray()));
        }
    }

    synchronized void send(int kind, Integer word, Out payload) throws IOException {
        out.writeInt(24 + (word == null ? 0 : 4) + payload.size());
        out.writeInt(sent++ & Integer.MAX_VALUE);
        out.writeLong(1);
        out.writeInt(received);
        out.writeInt(kind);
        if (word != null) out.writeInt(word);
        payload.writeTo(out);
        out.flush();
    }

    Out respond(In request) {
        int service = request.fields.get(0);
        turn.lock();
        try {
            Out result = call(service, request.get(service));
            return new Out().put(service + 1, result == null ? new Out() : result);
        } catch (Exception e) {
            if (e instanceof RuntimeException) e.printStackTrace();
            return new Out().put(1, new Out().text(1, e.getClass().getSimpleName()).text(2, e.getMessage()));
        } finally {
            turn.unlock();
        }
    }

    synchronized Out handle(Object h) {
        String number = numbers.computeIfAbsent(Arrays.asList(h.getClass(), h), key -> Integer.toString(handles.size()));
        handles.put(number, h);
        return new Out().text(1, number);
    }

    Out result(Object h) throws RTIinternalError {
        if (h == null) throw new RTIinternalError("the RTI has not implemented this service");
        return new Out().put(1, handle(h));
    }

    @SuppressWarnings("unchecked")
    synchronized <T> T handle(In m) { return (T) handles.get(m.text(1)); }

    <T> T h(In m, int field) { return handle(m.get(field)); }

    <T, S extends Set<T>> S fill(S set, In m, int field) {
        for (In item : m.list(field)) set.add(this.<T>handle(item));
        return set;
    }

    <K, M extends Map<K, byte[]>> M fillMap(M map, In m) {
        for (In pair : m.list(2)) map.put(this.<K>h(pair, 1), pair.bytes(2));
        return map;
    }

    AttributeHandleSet attributes(In m, int field) throws Exception { return fill(rti.getAttributeHandleSetFactory().create(), m, field); }
    RegionHandleSet regions(In m, int field) throws Exception { return fill(rti.getRegionHandleSetFactory().create(), m, field); }
    AttributeHandleValueMap values(In m) throws Exception { return fillMap(rti.getAttributeHandleValueMapFactory().create(8), m); }
    ParameterHandleValueMap parameters(In m) throws Exception { return fillMap(rti.getParameterHandleValueMapFactory().create(8), m); }

    AttributeSetRegionSetPairList pairs(In m) throws Exception {
        AttributeSetRegionSetPairList list = rti.getAttributeSetRegionSetPairListFactory().create(1);
        for (In pair : m.list(2)) list.add(new AttributeRegionAssociation(attributes(pair, 1), regions(pair, 2)));
        return list;
    }

    URL[] modules(In m, int field) throws IOException {
        List<URL> urls = new ArrayList<>();
        for (In module : m.list(field)) urls.add(Files.write(Files.createTempFile(folder, "module", ".xml"), module.get(1).bytes(2)).toUri().toURL());
        return urls.toArray(new URL[0]);
    }

    static ByteBuffer bits(In m, int field) { return ByteBuffer.wrap(m.get(field).bytes(1)); }

    LogicalTime<?, ?> time(In m, int field) {
        if (times instanceof HLAfloat64TimeFactory) return ((HLAfloat64TimeFactory) times).makeTime(bits(m, field).getDouble());
        return ((HLAinteger64TimeFactory) times).makeTime(bits(m, field).getLong());
    }

    LogicalTimeInterval<?> interval(In m) {
        if (times instanceof HLAfloat64TimeFactory) return ((HLAfloat64TimeFactory) times).makeInterval(bits(m, 1).getDouble());
        return ((HLAinteger64TimeFactory) times).makeInterval(bits(m, 1).getLong());
    }

    static Out time(Object t) {
        ByteBuffer b = ByteBuffer.allocate(8);
        if (t instanceof HLAfloat64Time) b.putDouble(((HLAfloat64Time) t).getValue());
        else if (t != null) b.putLong(((HLAinteger64Time) t).getValue());
        return new Out().bytes(1, b.array());
    }

    Out joined(FederateHandle federate) throws Exception {
        times = rti.getTimeFactory();
        new Thread(this::evoke).start();
        return new Out().put(1, result(federate).text(2, times.getName()));
    }

    void connect(byte[] credential) throws Exception {
        if (credential.length < 4 || !MessageDigest.isEqual(password, Arrays.copyOfRange(credential, 4, credential.length))) throw new ConnectionFailed("wrong password");
        FederateAmbassador ambassador = (FederateAmbassador) Proxy.newProxyInstance(
            FederateAmbassador.class.getClassLoader(), new Class<?>[] {FederateAmbassador.class}, (proxy, method, args) -> {
                if (method.getDeclaringClass() == Object.class) return method.invoke(this, args);
                callbacks++;
                tell(callback(method, args));
                return null;
            });
        RTIambassador r = factory.getRtiAmbassador();
        if (settings.isEmpty()) r.connect(ambassador, CallbackModel.HLA_EVOKED);
        else r.connect(ambassador, CallbackModel.HLA_EVOKED, settings);
        rti = r;
        if (r.getClass().getName().startsWith("org.portico.")) portico = new Portico();
    }

    /**
     * What Portico 2.1 needs. Its queryGALT fails. Its next-message request sees only the messages
     * that have come already. Its negotiated divestiture never tells the owner, so transfers go by pull.
     */
    class Portico {
        Double limit; // of a next-message request that is held back

        Object get(Object from, String... getters) throws Exception {
            for (String getter : getters) from = from.getClass().getMethod(getter).invoke(from);
            return from;
        }
        Object state(String... getters) throws Exception { return get(get(rti, "getHelper", "getState"), getters); }
        double bound() throws Exception { return (Double) state("getTimeManager", "getLBTS"); }
        LogicalTime<?, ?> at(double t) { return ((HLAfloat64TimeFactory) times).makeTime(t); }

        TimeQueryReturn galt() throws Exception {
            if ((Boolean) state("isRegulating")) throw new RTIinternalError("Portico has no GALT for a regulating federate");
            return new TimeQueryReturn(bound() < Double.MAX_VALUE, at(bound()));
        }

        /** A regulating federate goes the whole way, or two would creep by their lookaheads. Any other waits for a safe message. */
        void nextMessage(double t) throws Exception {
            if ((Boolean) state("isRegulating")) rti.timeAdvanceRequest(at(t));
            else limit = t;
        }

        void requestIfSafe() throws Exception {
            if (limit == null) return;
            Object head = state("getQueue", "peekTSO");
            if (head != null && (Boolean) get(head, "isTimeAdvance")) return;
            double goal = head == null ? limit : Math.min(limit, (Double) get(head, "getTimestamp"));
            if (goal < bound() && goal > (Double) state("getCurrentTime")) {
                limit = null;
                rti.timeAdvanceRequest(at(goal));
            }
        }
    }

    /** Evokes callbacks while the federate is joined. */
    void evoke() {
        for (long before = -1; ; ) {
            if (before == callbacks) LockSupport.parkNanos(200_000);
            before = callbacks;
            turn.lock();
            try {
                if (times == null) return;
                for (int i = 0; i < 64 && rti.evokeCallback(0); i++) {}
                if (portico != null) portico.requestIfSafe();
            } catch (Exception e) {
                tell(new Out().put(1, new Out().text(1, e.toString())));
                return;
            } finally {
                turn.unlock();
            }
        }
    }

    void tell(Out request) {
        try {
            if (request != null) send(22, null, request);
        } catch (IOException closed) {
            // The connection's own thread resigns.
        }
    }

    /** The numbers are those of numbers.go. */
    Out call(int service, In m) throws Exception {
        if (rti == null && service != 2) throw new NotConnected("connect first");
        byte[] none = new byte[0];
        switch (service) {
            case 2: connect(m.get(1).bytes(2)); break;
            case 5: rti.disconnect(); break;
            case 9: rti.createFederationExecution(m.text(1), modules(m, 2), m.text(3)); break;
            case 12: rti.destroyFederationExecution(m.text(1)); break;
            case 17: return joined(rti.joinFederationExecution(m.text(1), m.text(2), m.text(3)));
            case 18: return joined(rti.joinFederationExecution(m.text(1), m.text(2), m.text(3), modules(m, 4)));
            case 19: times = null; rti.resignFederationExecution(ResignAction.CANCEL_THEN_DELETE_THEN_DIVEST); break;
            case 20: rti.registerFederationSynchronizationPoint(m.text(1), m.bytes(2)); break;
            case 21: rti.registerFederationSynchronizationPoint(m.text(1), m.bytes(2), fill(rti.getFederateHandleSetFactory().create(), m, 3)); break;
            case 22: rti.synchronizationPointAchieved(m.text(1)); break;
            case 23: rti.requestFederationSave(m.text(1)); break;
            case 24: rti.requestFederationSave(m.text(1), time(m, 2)); break;
            case 25: rti.federateSaveBegun(); break;
            case 26: rti.federateSaveComplete(); break;
            case 27: rti.federateSaveNotComplete(); break;
            case 30: rti.requestFederationRestore(m.text(1)); break;
            case 31: rti.federateRestoreComplete(); break;
            case 32: rti.federateRestoreNotComplete(); break;
            case 35: rti.publishObjectClassAttributes(h(m, 1), attributes(m, 2)); break;
            case 38: rti.publishInteractionClass(h(m, 1)); break;
            case 43: rti.subscribeObjectClassAttributes(h(m, 1), attributes(m, 2)); break;
            case 47: rti.unsubscribeObjectClass(h(m, 1)); break;
            case 49: rti.subscribeInteractionClass(h(m, 1)); break;
            case 51: rti.unsubscribeInteractionClass(h(m, 1)); break;
            case 56: rti.reserveObjectInstanceName(m.text(1)); break;
            case 61: return result(rti.registerObjectInstance(h(m, 1), m.text(2)));
            case 62: rti.updateAttributeValues(h(m, 1), values(m), m.bytes(3)); break;
            case 63: rti.updateAttributeValues(h(m, 1), values(m), m.bytes(3), time(m, 4)); break;
            case 64: rti.sendInteraction(h(m, 1), parameters(m), m.bytes(3)); break;
            case 65: rti.sendInteraction(h(m, 1), parameters(m), m.bytes(3), time(m, 4)); break;
            case 68: rti.deleteObjectInstance(h(m, 1), m.bytes(2)); break;
            case 69: rti.deleteObjectInstance(h(m, 1), m.bytes(2), time(m, 3)); break;
            case 71: rti.requestAttributeValueUpdate(this.<ObjectInstanceHandle>h(m, 1), attributes(m, 2), none); break;
            case 72: rti.requestAttributeValueUpdate(this.<ObjectClassHandle>h(m, 1), attributes(m, 2), none); break;
            case 78: rti.unconditionalAttributeOwnershipDivestiture(h(m, 1), attributes(m, 2)); break;
            case 79: if (portico == null) rti.negotiatedAttributeOwnershipDivestiture(h(m, 1), attributes(m, 2), none); break;
            case 80: rti.confirmDivestiture(h(m, 1), attributes(m, 2), none); break;
            case 81: rti.attributeOwnershipAcquisition(h(m, 1), attributes(m, 2), none); break;
            case 85: if (portico == null) rti.cancelNegotiatedAttributeOwnershipDivestiture(h(m, 1), attributes(m, 2)); break;
            case 89: rti.enableTimeRegulation(interval(m)); break;
            case 90: rti.disableTimeRegulation(); break;
            case 91: rti.enableTimeConstrained(); break;
            case 93: rti.timeAdvanceRequest(time(m, 1)); break;
            case 95:
                if (portico == null) rti.nextMessageRequest(time(m, 1));
                else portico.nextMessage(bits(m, 1).getDouble());
                break;
            case 98: rti.enableAsynchronousDelivery(); break;
            case 100: {
                TimeQueryReturn galt = portico == null ? rti.queryGALT() : portico.galt();
                return new Out().put(1, new Out().number(1, galt.timeIsValid ? 1 : 0).put(2, time(galt.time)));
            }
            case 109: return result(rti.createRegion(fill(rti.getDimensionHandleSetFactory().create(), m, 1)));
            case 110: rti.commitRegionModifications(regions(m, 1)); break;
            case 111: rti.deleteRegion(h(m, 1)); break;
            case 113: return result(rti.registerObjectInstanceWithRegions(h(m, 1), pairs(m), m.text(3)));
            case 114: rti.associateRegionsForUpdates(h(m, 1), pairs(m)); break;
            case 115: rti.unassociateRegionsForUpdates(h(m, 1), pairs(m)); break;
            case 116: rti.subscribeObjectClassAttributesWithRegions(h(m, 1), pairs(m)); break;
            case 118: rti.unsubscribeObjectClassAttributesWithRegions(h(m, 1), pairs(m)); break;
            case 119: rti.subscribeInteractionClassWithRegions(h(m, 1), regions(m, 3)); break;
            case 120: rti.unsubscribeInteractionClassWithRegions(h(m, 1), regions(m, 2)); break;
            case 121: rti.sendInteractionWithRegions(h(m, 1), parameters(m), regions(m, 3), m.bytes(4)); break;
            case 122: rti.sendInteractionWithRegions(h(m, 1), parameters(m), regions(m, 3), m.bytes(4), time(m, 5)); break;
            case 124: return result(rti.getFederateHandle(m.text(1)));
            case 125: return new Out().text(1, rti.getFederateName(h(m, 1)));
            case 126: return result(rti.getObjectClassHandle(m.text(1)));
            case 131: return result(rti.getAttributeHandle(h(m, 1), m.text(2)));
            case 135: return result(rti.getInteractionClassHandle(m.text(1)));
            case 137: return result(rti.getParameterHandle(h(m, 1), m.text(2)));
            case 145: return result(rti.getDimensionHandle(m.text(1)));
            case 150: rti.setRangeBounds(h(m, 1), h(m, 2), new RangeBounds(m.get(3).number(1), m.get(3).number(2))); break;
            default: throw new RTIinternalError("the adapter does not pass on service " + service);
        }
        return null;
    }

    Out callback(Method method, Object[] a) {
        Out m = new Out();
        switch (method.getName()) {
            case "connectionLost": return new Out().put(1, m.text(1, (String) a[0]));
            case "synchronizationPointRegistrationSucceeded": return new Out().put(6, m.text(1, (String) a[0]));
            case "synchronizationPointRegistrationFailed":
                return new Out().put(7, m.text(1, (String) a[0]).number(2, a[1] == SynchronizationPointFailureReason.SYNCHRONIZATION_SET_MEMBER_NOT_JOINED ? 1 : 0));
            case "announceSynchronizationPoint": return new Out().put(8, m.text(1, (String) a[0]).bytes(2, (byte[]) a[1]));
            case "federationSynchronized": return new Out().put(9, m.text(1, (String) a[0]));
            case "initiateFederateSave": return a.length == 1 ? new Out().put(10, m.text(1, (String) a[0])) : new Out().put(11, m.text(1, (String) a[0]).put(2, time(a[1])));
            case "federationSaved": return new Out().put(12, m);
            case "federationNotSaved": return new Out().put(13, m.number(1, a[0] == null ? 0 : ((Enum<?>) a[0]).ordinal()));
            case "requestFederationRestoreFailed": return new Out().put(16, m.text(1, (String) a[0]));
            case "federationRestoreBegun": return new Out().put(17, m);
            case "initiateFederateRestore": return new Out().put(18, m.text(1, (String) a[0]));
            case "federationRestored": return new Out().put(19, m);
            case "federationNotRestored": return new Out().put(20, m.number(1, a[0] == null ? 0 : ((Enum<?>) a[0]).ordinal()));
            case "objectInstanceNameReservationSucceeded": return new Out().put(26, m.text(1, (String) a[0]));
            case "objectInstanceNameReservationFailed": return new Out().put(27, m.text(1, (String) a[0]));
            case "discoverObjectInstance":
                if (a.length > 3 && a[3] != null) m.put(4, handle(a[3]));
                return new Out().put(30, m.put(1, handle(a[0])).put(2, handle(a[1])).text(3, (String) a[2]));
            case "reflectAttributeValues": return delivered(31, a);
            case "receiveInteraction": return delivered(33, a);
            case "removeObjectInstance":
                m.put(1, handle(a[0])).bytes(2, (byte[]) a[1]);
                producer(m, 3, a[a.length - 1]);
                return a.length == 4 ? new Out().put(37, m) : new Out().put(38, m.put(4, time(a[3])).number(5, a[2] == OrderType.TIMESTAMP ? 1 : 0).number(6, a[4] == OrderType.TIMESTAMP ? 1 : 0));
            case "provideAttributeValueUpdate": return about(41, a);
            case "requestAttributeOwnershipAssumption": return about(49, a);
            case "requestDivestitureConfirmation": return about(50, a);
            case "attributeOwnershipAcquisitionNotification": return about(51, a);
            case "requestAttributeOwnershipRelease": return about(53, a);
            case "timeRegulationEnabled": return new Out().put(58, m.put(1, time(a[0])));
            case "timeConstrainedEnabled": return new Out().put(59, m.put(1, time(a[0])));
            case "timeAdvanceGrant": return new Out().put(61, m.put(1, time(a[0])));
            default: return null;
        }
    }

    Out about(int callback, Object[] a) {
        Out set = new Out();
        for (Object attribute : (Set<?>) a[1]) set.put(1, handle(attribute));
        return new Out().put(callback, new Out().put(1, handle(a[0])).put(2, set));
    }

    Out delivered(int callback, Object[] a) {
        Out map = new Out();
        ((Map<?, ?>) a[1]).forEach((key, value) -> map.put(1, new Out().put(1, handle(key)).bytes(2, (byte[]) value)));
        Out m = new Out().put(1, handle(a[0])).put(2, map).bytes(3, (byte[]) a[2]);
        producer(m, 5, a[a.length - 1]);
        return a.length == 6 ? new Out().put(callback, m) : new Out().put(callback + 1, m.put(7, time(a[5])).number(8, a[3] == OrderType.TIMESTAMP ? 1 : 0).number(9, a[6] == OrderType.TIMESTAMP ? 1 : 0));
    }

    void producer(Out m, int field, Object info) {
        FederateHandle federate = null;
        if (info instanceof FederateAmbassador.SupplementalReflectInfo) {
            FederateAmbassador.SupplementalReflectInfo i = (FederateAmbassador.SupplementalReflectInfo) info;
            federate = i.hasProducingFederate() ? i.getProducingFederate() : null;
        } else if (info instanceof FederateAmbassador.SupplementalReceiveInfo) {
            FederateAmbassador.SupplementalReceiveInfo i = (FederateAmbassador.SupplementalReceiveInfo) info;
            federate = i.hasProducingFederate() ? i.getProducingFederate() : null;
        } else if (info instanceof FederateAmbassador.SupplementalRemoveInfo) {
            FederateAmbassador.SupplementalRemoveInfo i = (FederateAmbassador.SupplementalRemoveInfo) info;
            federate = i.hasProducingFederate() ? i.getProducingFederate() : null;
        }
        if (federate != null) m.put(field, handle(federate));
    }
}
