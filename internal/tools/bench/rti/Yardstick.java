import hla.rti1516e.*;
import hla.rti1516e.time.*;
import java.io.File;
import java.net.URL;
import java.util.*;

/** The work of rti.go, straight on the Java API of HLA Evolved. The arguments are the FOM and the seconds for each part. */
public class Yardstick extends NullFederateAmbassador {
    RTIambassador rti;
    HLAfloat64TimeFactory times;
    ObjectClassHandle ship;
    AttributeHandleSet position;
    final Set<String> heard = new HashSet<>();
    volatile long reflected;
    static Yardstick a, b;
    static ObjectInstanceHandle object;
    static long budget, now;

    Yardstick(String name, URL fom) throws Exception {
        rti = RtiFactoryFactory.getRtiFactory().getRtiAmbassador();
        rti.connect(this, CallbackModel.HLA_EVOKED);
        if (a == null) rti.createFederationExecution("bench", new URL[] {fom}, "HLAfloat64Time");
        rti.joinFederationExecution(name, name, "bench");
        times = (HLAfloat64TimeFactory) rti.getTimeFactory();
        ship = rti.getObjectClassHandle("HLAobjectRoot.Platform.Dynamic_Platform");
        position = rti.getAttributeHandleSetFactory().create();
        for (String axis : new String[] {"x", "y", "z"}) position.add(rti.getAttributeHandle(ship, axis + "_position"));
        rti.publishObjectClassAttributes(ship, position);
        rti.subscribeObjectClassAttributes(ship, position);
        rti.enableAsynchronousDelivery();
    }

    public void discoverObjectInstance(ObjectInstanceHandle o, ObjectClassHandle c, String name) { heard.add("discovered"); }
    public void discoverObjectInstance(ObjectInstanceHandle o, ObjectClassHandle c, String name, FederateHandle f) { heard.add("discovered"); }
    public void timeConstrainedEnabled(LogicalTime t) { heard.add("constrained"); }
    public void timeRegulationEnabled(LogicalTime t) { heard.add("regulating"); }
    public void timeAdvanceGrant(LogicalTime t) { heard.add("granted"); }
    public void requestAttributeOwnershipRelease(ObjectInstanceHandle o, AttributeHandleSet s, byte[] tag) { heard.add("release"); }
    public void attributeOwnershipAcquisitionNotification(ObjectInstanceHandle o, AttributeHandleSet s, byte[] tag) { heard.add("acquired"); }
    public void reflectAttributeValues(ObjectInstanceHandle o, AttributeHandleValueMap v, byte[] tag, OrderType order,
            TransportationTypeHandle transport, SupplementalReflectInfo info) { reflected++; }

    /** Never sleeps, and evokes both: an RTI may do its own work only then. */
    void await(String what) throws Exception {
        while (!heard.remove(what)) {
            a.rti.evokeCallback(0);
            b.rti.evokeCallback(0);
        }
    }

    void regulate() throws Exception {
        rti.enableTimeRegulation(times.makeInterval(0.5));
        await("regulating");
    }

    void pull(Yardstick owner) throws Exception {
        rti.attributeOwnershipAcquisition(object, position, new byte[0]);
        owner.await("release");
        owner.rti.unconditionalAttributeOwnershipDivestiture(object, owner.position);
        await("acquired");
    }

    interface Step { void run() throws Exception; }

    /** The median of the second half, in microseconds: the first warms up. */
    static double median(Step step) throws Exception {
        List<Long> took = new ArrayList<>();
        for (long end = System.nanoTime() + budget, start; (start = System.nanoTime()) < end || took.size() < 4; took.add(System.nanoTime() - start)) step.run();
        List<Long> late = took.subList(took.size() / 2, took.size());
        Collections.sort(late);
        return late.get(late.size() / 2) / 1e3;
    }

    static double updates() throws Exception {
        AttributeHandleValueMap values = a.rti.getAttributeHandleValueMapFactory().create(3);
        for (AttributeHandle h : a.position) values.put(h, new byte[8]);
        long start = System.nanoTime(), before = b.reflected, sent = before;
        for (; System.nanoTime() - start < budget / 2; sent += 5000) {
            Thread sender = new Thread(() -> {
                try {
                    for (int i = 0; i < 5000; i++) a.rti.updateAttributeValues(object, values, new byte[0]);
                } catch (Exception e) {
                    throw new IllegalStateException(e);
                }
            });
            sender.start();
            while (b.reflected < sent + 5000) b.rti.evokeCallback(0.001);
            sender.join();
        }
        return (sent - before) * 1e9 / (System.nanoTime() - start);
    }

    public static void main(String[] args) {
        try {
            measure(new File(args[0]).toURI().toURL(), Double.parseDouble(args[1]));
            System.exit(0);
        } catch (Exception e) {
            e.printStackTrace();
            System.exit(1);
        }
    }

    static void measure(URL fom, double seconds) throws Exception {
        budget = (long) (seconds * 1e9);
        a = new Yardstick("a", fom);
        b = new Yardstick("b", fom);
        for (Yardstick f : new Yardstick[] {a, b}) {
            f.rti.enableTimeConstrained();
            f.await("constrained");
        }
        a.regulate();
        object = a.rti.registerObjectInstance(a.ship);
        b.await("discovered");
        double handover = median(() -> { b.regulate(); b.pull(a); a.pull(b); b.rti.disableTimeRegulation(); });
        b.regulate();
        double advance = median(() -> {
            now++;
            a.rti.timeAdvanceRequest(a.times.makeTime(now));
            b.rti.timeAdvanceRequest(b.times.makeTime(now));
            a.await("granted");
            b.await("granted");
        });
        updates(); // to warm up
        System.out.printf(Locale.ROOT, "%nresult %f %f %f%n", advance, handover, updates());
        b.rti.resignFederationExecution(ResignAction.CANCEL_THEN_DELETE_THEN_DIVEST);
        a.rti.resignFederationExecution(ResignAction.CANCEL_THEN_DELETE_THEN_DIVEST);
        a.rti.destroyFederationExecution("bench");
    }
}
