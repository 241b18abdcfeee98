# Replace IMAGE, twice. A driver that is evicted starts again and resumes its cube.
apiVersion: batch/v1
kind: Job
metadata:
  name: sievelab-driver
spec:
  backoffLimit: 6
  podFailurePolicy:
    rules:
      - action: FailJob  # bad input: another try would not help
        onExitCodes: {containerName: driver, operator: In, values: [2]}
  template:
    metadata:
      labels:
        app.kubernetes.io/name: sievelab-driver
    spec:
      serviceAccountName: sievelab-driver
      restartPolicy: Never
      terminationGracePeriodSeconds: 120
      securityContext:
        runAsNonRoot: true
        fsGroup: 1000
      containers:
        - name: driver
          image: IMAGE
          command: [sievelab, run]
          args:
            - study=two_stage_grid
            - cluster=kubernetes
            - cluster.image=IMAGE
            - cluster.workers=32
            - out=/results/two_stage_grid.zarr
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 2Gi}
          volumeMounts:
            - {name: results, mountPath: /results}
      volumes:
        - name: results
          persistentVolumeClaim: {claimName: sievelab-results}
